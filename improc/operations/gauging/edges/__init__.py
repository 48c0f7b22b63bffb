"""What `caliper`, `circle` and `mtf` are built from: finding edges, and placing them between pixels."""
