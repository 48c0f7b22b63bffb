"""What real sensors and optics add to a beam, and how each is taken out. `spots/find.py` lists them in order."""
