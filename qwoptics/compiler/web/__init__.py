"""The form in which the optimizer sees a stretch of bench: couplers, and one coin on each edge between."""
