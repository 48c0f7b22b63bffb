"""Takes a known blur out of a picture."""
