"""What any picture file holds, whatever its format: frames, details, and our own label."""
