# A topological transition on one table. The mean of x times X, the mean chiral displacement, falls from about
# 1/2 to 0 as `middle` passes twice `outer`. The analyser at the end measures the coin in the basis X or Z.
# Try `qwoptics run --plot transition.png`, and `qwoptics sheet --plan plan.csv` for the angles to set.
name: A topological transition, with its analyser
target: displacers
graph: line
parameters: {outer: 45deg, middle: 45deg}
input: {site: 0, coin: H}
steps:
  - repeat: 7
    steps:
      - coin: {ry: outer}
      - shift: {0: +1}
      - coin: {ry: middle}
      - shift: {1: -1}
      - coin: {ry: outer}
observe:
  chiral: {sites: x, coin: X}
sweep:
  middle: {from: 15deg, to: 165deg, points: 11}
  basis: [X, Z]
expect:
  observed: {chiral: 0.405}
  tolerance: 0.001
