"""Where frames come from: a series that is stored, or a feed on which they arrive."""
