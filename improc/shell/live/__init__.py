"""Frames as they come from a camera or a grabber: `grab` takes one, and `live` measures them all."""
