"""Pictures of a grid, and what they tell of the lens. A point is the complex number x + iy."""
