"""Blur: applying it, finding it from the picture alone, and taking it out."""
