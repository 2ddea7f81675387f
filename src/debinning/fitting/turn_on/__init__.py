"""The fit of a turn-on to the trials of an efficiency."""
