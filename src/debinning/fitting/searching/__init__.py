"""Scans of a signal's position: p-values and limits."""
