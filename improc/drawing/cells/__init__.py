"""Figures in a terminal's own character cells: half blocks and Braille dots in colour, or plain ASCII."""
