"""The binless algorithm as the paper prints it."""
