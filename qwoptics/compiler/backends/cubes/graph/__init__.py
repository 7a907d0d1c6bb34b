"""The optimizer's form of a bench: couplers, and one Jones matrix on each edge between them."""
