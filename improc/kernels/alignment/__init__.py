"""How one frame has moved from another: `search` finds the place, `refine` the fraction, and `estimate` judges both."""
