"""What the measurements of a spot share. `find.py` has the steps in order, and `spot.py` what they yield."""
