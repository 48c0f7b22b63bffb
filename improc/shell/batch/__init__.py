"""`improc batch`, and what it shows."""
