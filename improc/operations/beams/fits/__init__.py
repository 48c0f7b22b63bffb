"""Gaussians and power laws, fitted to a whole spot or along one line of it."""
