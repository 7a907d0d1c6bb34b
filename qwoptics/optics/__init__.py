"""Parts, netlists, and the light that runs through them."""
