"""Picture files, one module a format. `pictures/signatures.py` tells them apart.

Each module has `open_frames(file) -> Frames` and `save(stream, picture, suffix)`.
"""
