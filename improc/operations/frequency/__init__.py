"""Filters, from a wanted response or a template, and the Fourier transform."""
