"""Dumps: pixels with no header that says how they lie."""
