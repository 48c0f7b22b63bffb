"""What every measurement asks of a frame: its region, background, noise, bad pixels and saturation."""
