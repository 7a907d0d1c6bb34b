"""One back end for each target."""
