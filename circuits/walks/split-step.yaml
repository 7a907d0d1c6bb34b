# Two rotations and two half shifts a step. The first angle changes sign at x = 0, which puts the two
# sides in different topological phases, and a state is bound to the boundary: 77% of the light stays on
# site 0. With `--set left=2*pi/3` there is no boundary, and 1.4% does.
name: Split-step walk with a bound state
graph: line
parameters: {left: -2*pi/3, right: 2*pi/3}
input: {site: 0, coin: V}
steps:
  - repeat: 20
    steps:
      - coin: {ry: left if x < 0 else right}
      - shift: {1: +1}
      - coin: {ry: pi/6}
      - shift: {0: -1}
measure: sites
expect:
  probabilities: {"-2": 0.0551086369, "0": 0.7705573499, "1": 0.0148754579}
