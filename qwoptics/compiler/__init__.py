"""From programs to netlists: lowering, synthesis, optimization and verification."""
