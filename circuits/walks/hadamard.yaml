# The usual walk on the line. This input spreads evenly both ways, with peaks near ±t/√2, where a
# classical walker stays within about √t of the start.
name: Hadamard walk, 20 steps
graph: line
input: {site: 0, coin: [1, i]}
steps:
  - repeat: 20
    steps:
      - coin: hadamard
      - shift: {0: -1, 1: +1}
measure: sites
expect:
  probabilities: {"-12": 161681/2**20, "0": 31752/2**20, "12": 161681/2**20, "20": 1/2**20}
  max_parts: {total: 422}  # 20 * 21 for the steps, and at most two plates for the input
