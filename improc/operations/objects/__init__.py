"""Counting and sizing things: objects, edges, circles and resolution."""
