"""What the other floors pass about: pictures and their facts, results, figures, warnings and units."""
