"""Events in memory, and the one door from a user's data to points."""
