"""Figures to files, bitmaps and text cells."""
