"""Holds a bench to its source, by simulating both."""
