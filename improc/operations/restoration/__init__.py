"""Blur: applying it, finding it from the picture alone, and taking it out.

The commands are here. `finding` names a picture's blur, and calls on `shake` for one of free shape. `deconvolution`
takes a blur out. All of them stand on `model`.
"""
