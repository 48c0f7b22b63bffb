"""Lengths, edges, grids and sensors."""
