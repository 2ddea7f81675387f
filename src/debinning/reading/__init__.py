"""Files and expressions to events."""
