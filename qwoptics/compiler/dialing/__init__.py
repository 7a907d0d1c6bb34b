"""Finds angles, numerically, for a bench whose parts are given."""
