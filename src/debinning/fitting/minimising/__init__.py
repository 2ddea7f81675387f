"""How a model is fitted, to events or to a curve."""
