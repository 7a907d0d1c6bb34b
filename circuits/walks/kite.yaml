# A graph from a file, with sites of degree 1, 2 and 3. The Grover coin fits every degree, and the
# flip-flop shift needs no sense of direction. The walker starts at the end of the tail.
name: A walk on a kite
graph: {file: kite.edges}
input: {site: 4, coin: 0}
steps:
  - repeat: 3
    steps:
      - coin: grover
      - shift: flip-flop
measure: sites
expect:
  probabilities: {"0": 32/81, "1": 16/81, "2": 16/81, "3": 17/81, "4": 0}
