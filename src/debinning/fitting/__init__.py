"""Models, fits and intervals."""
