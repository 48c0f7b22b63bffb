"""A beam in one plane, whatever its shape: its widths, and the flatness of its top."""
