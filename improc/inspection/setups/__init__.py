"""What a bench knows of its camera, kept from day to day and applied to each frame."""
