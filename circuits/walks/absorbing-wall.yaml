# A detector one site to the left takes whatever reaches it. A classical walker is caught in the end;
# this one is caught with probability 1/2, 5/8 and 81/128 after 1, 3 and 7 steps, and never above 2/π.
name: An absorbing wall
graph: line
input: {site: 0, coin: H}
steps:
  - repeat: 7
    steps:
      - coin: hadamard
      - shift: {0: -1, 1: +1}
      - absorb: [-1]
measure: sites
expect:
  probabilities: {absorbed: 81/128}
