# Search by a walk: the Grover coin everywhere, but -I at the marked vertex. Four steps take the
# probability there from 1/16 to 25/64. Each vertex has four coin states, so it takes two paths.
name: Search on the 4-cube
graph: {hypercube: 4}
input: uniform
steps:
  - repeat: 4
    steps:
      - coin: grover
        except: ["1011"]
      - coin: {phase: pi}
        at: ["1011"]
      - shift: flip-flop
measure: sites
expect:
  probabilities: {"1011": 25/64}
