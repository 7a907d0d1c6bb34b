# Table I, function (vii), with the truth table 0110.
# x1 is the polarization. At -O0 the box holds HWP(0°) on path 0 and HWP(90°) on path 1.
name: Table I (vii), no-ancilla
algorithm: deutsch-jozsa
scheme: no-ancilla
oracle: x1 xor x2
expect:
  answer: balanced
  probabilities: {"00": 0}
  max_parts: {total: 6}
