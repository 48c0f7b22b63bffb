"""Names the blur of a picture: `choice` weighs what `zeros` and `shakes` find."""
