# An oracle without an algorithm compiles to its box alone: HWP(45°) on each path where f is 1.
# `compile --emit walk` shows the same box as a position-dependent coin.
name: The box for x1 xor x2
scheme: ancilla
oracle: {table: "0110"}
expect:
  probabilities: {"000": 1}  # f(00) = 0, so H on path 00 stays H
  max_parts: {total: 2}
