# The smallest case. Without the ancilla the one input bit is the polarization, so the bench is one path
# with three half-wave plates.
name: Deutsch for not x1
algorithm: deutsch
oracle: not x1
expect:
  answer: balanced
  probabilities: {"0": 0}
  max_parts: {total: 3, bs: 0}
