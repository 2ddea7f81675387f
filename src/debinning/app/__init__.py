"""Configs, jobs and the command line."""
