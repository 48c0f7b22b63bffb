"""Results against their limits, and what those add up to for one part."""
