"""The trims that a bench needs, and a checked procedure for setting them."""
