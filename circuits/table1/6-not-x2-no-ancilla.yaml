# Table I, function (vi), with the truth table 1010.
# x1 is the polarization. At -O0 the box holds a phase of 180° on path 0 and nothing on path 1.
name: Table I (vi), no-ancilla
algorithm: deutsch-jozsa
scheme: no-ancilla
oracle: not x2
expect:
  answer: balanced
  probabilities: {"00": 0}
  max_parts: {total: 5}
