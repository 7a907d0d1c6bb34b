# Small enough to draw. From coin state 0 the Hadamard walk leans to the left.
name: Hadamard walk, 4 steps
graph: line
input: {site: 0, coin: H}
steps:
  - repeat: 4
    steps:
      - coin: hadamard
      - shift: {0: -1, 1: +1}
measure: sites
expect:
  probabilities: {"-4": 1/16, "-2": 10/16, "0": 2/16, "2": 2/16, "4": 1/16}
  max_parts: {total: 20}  # step t lights t paths: t plates and t PBS
