"""From matrices, states and permutations to parts."""
