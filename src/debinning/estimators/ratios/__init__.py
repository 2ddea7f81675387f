"""Efficiencies and ratios: the share of one class of events, by a penalised binomial likelihood."""
