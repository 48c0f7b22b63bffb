"""What the measurements share: finding a spot, its baseline and its noise, and the reasons to doubt it."""
