"""What the user is told, in words or as JSON."""
