"""Bytes to pictures and tables, and back."""
