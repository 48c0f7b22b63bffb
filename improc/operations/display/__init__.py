"""Commands that show the picture and leave it as it is."""
