# Run it with `--normalize`. With `--set lost=0` the light bounces to and fro.
name: The non-Hermitian skin effect
description: >-
  H moves down and loses some of its power at each step, so the light that survives drifts up, and stays
  piled against the far end.
target: loop
graph: {path: 15, edge: reflect}
parameters: {lost: 0.5}
input: {site: 7, coin: L}
steps:
  - repeat: 40
    steps:
      - coin: hadamard
      - loss: {0: lost}
      - shift: {0: -1, 1: +1}
measure: sites
observe:
  edge: {sites: x >= 12}
expect:
  mean: 12.2424035939
  observed: {edge: 0.748202987}
  max_parts: {total: 6}
