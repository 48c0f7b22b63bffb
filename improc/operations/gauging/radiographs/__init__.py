"""The image quality of a radiograph, as ISO 17636-2 asks for it."""
