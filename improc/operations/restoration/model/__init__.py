"""A blurred picture as  psf * scene + noise:  the psfs, their transforms, and the spectrum that results."""
