"""The optimizer's rewrites, one module each. A pass returns the web that it was given if it finds nothing."""
