"""What is fitted: signals, backgrounds and their parameters."""
