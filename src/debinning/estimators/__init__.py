"""Events to a density estimate."""
