"""Finds a blur of any shape: `edges` and `phase` propose kernels, `refinement` improves them, `evidence` judges."""
