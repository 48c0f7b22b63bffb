"""Counting and sizing particles, pores and cells, and the morphology that prepares them."""
