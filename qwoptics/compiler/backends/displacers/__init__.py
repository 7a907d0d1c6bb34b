"""The back end for beam displacers."""
