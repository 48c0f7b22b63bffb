"""The steps that were done on one frame, done on the frames of a source as they come."""
