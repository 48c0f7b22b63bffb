"""A fibre's mode-field diameter, numerical aperture and encircled flux."""
