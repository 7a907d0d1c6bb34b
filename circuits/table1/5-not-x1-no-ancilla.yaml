# Table I, function (v), with the truth table 1100.
# x1 is the polarization. At -O0 the box holds HWP(90°) on path 0 and HWP(90°) on path 1.
name: Table I (v), no-ancilla
algorithm: deutsch-jozsa
scheme: no-ancilla
oracle: {expression: not x1, bits: 2}
expect:
  answer: balanced
  probabilities: {"00": 0}
  max_parts: {total: 6}
