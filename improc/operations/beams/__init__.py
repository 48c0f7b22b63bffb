"""Laser beams and optical fibres.

`iso11146/` is the standard's method, `corrections/` what real frames need beside it, and `spots/` the two put together.
The commands stand on those, in `profile/`, `fits/`, `fibres/` and `propagation/`.
"""
