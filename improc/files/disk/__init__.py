"""Reaching the disk: atomic writes, the guard against overwriting, locks, and decoding."""
