"""The figure of efficiencies, ratios and scale factors."""
