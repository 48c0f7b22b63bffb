"""The steps that were done on one frame, done on the other frames of its series."""
