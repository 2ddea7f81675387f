"""The binfull estimators: each event is smeared by a kernel."""
