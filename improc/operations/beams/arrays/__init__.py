"""Many spots in one frame, as from a fibre array or a beam splitter."""
