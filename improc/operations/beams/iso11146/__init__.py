"""The second moments of a beam by ISO 11146, with no corrections. The method is in `moments.py`."""
