"""Programs, and the files that they name."""
