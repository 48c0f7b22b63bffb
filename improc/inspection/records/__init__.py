"""Verdicts kept in an SQLite file, and what many of them add up to."""
