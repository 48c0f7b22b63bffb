"""The steps of `objects`, from shading and polarity to outlines and sizes."""
