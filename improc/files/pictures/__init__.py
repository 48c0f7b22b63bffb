"""Opening and saving a picture file, in whichever format it is."""
