version: 1
name: biased ring
description: Two steps round four sites.
graph: {cycle: 4}
parameters: {bias: 30deg}
input: {site: 1, coin: H}
steps:
  - repeat: 2
    steps:
      - coin: {ry: 2*bias}
      - shift: {0: -1, 1: +1}
measure: sites
expect:
  probabilities: {1: 0.25, 3: 0.75}
  max_parts: {total: 40}
