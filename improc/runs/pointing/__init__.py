"""How steadily a beam points: over a series, a live run or a table."""
