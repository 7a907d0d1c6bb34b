# Table I, function (iii), with the truth table 0011.
# x1 is the polarization. At -O0 the box holds HWP(0°) on path 0 and HWP(0°) on path 1.
name: Table I (iii), no-ancilla
algorithm: deutsch-jozsa
scheme: no-ancilla
oracle: {expression: x1, bits: 2}
expect:
  answer: balanced
  probabilities: {"00": 0}
  max_parts: {total: 6}
