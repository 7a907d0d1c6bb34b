"""Schematics: one layout, and a painter for each kind of output."""
