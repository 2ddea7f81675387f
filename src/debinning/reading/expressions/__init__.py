"""The language of expressions, cuts and weights."""
