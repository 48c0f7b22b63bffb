"""A beam along its path: Gaussian spreading, M-squared and diffraction."""
