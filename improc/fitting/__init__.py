"""Beam and fibre measurements."""
