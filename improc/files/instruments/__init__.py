"""The files that instruments write, one module a format. docs/instruments.md describes each.

Each module has `open_frames(file) -> Frames`, and `header.py` holds what they share. Only FITS is written.
"""
