"""The optimizer's rewrites, one module each. A pass that finds nothing returns the graph it was given."""
