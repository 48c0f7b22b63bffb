"""How one frame has moved from another. Start at `moving`.

`search` finds the place, `refine` the fraction, and `estimate` judges both. `sensor` keeps the camera's own pattern
from passing for the scene.
"""
