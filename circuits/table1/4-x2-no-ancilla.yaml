# Table I, function (iv), with the truth table 0101.
# x1 is the polarization. At -O0 the box holds nothing on path 0 and a phase of 180° on path 1.
name: Table I (iv), no-ancilla
algorithm: deutsch-jozsa
scheme: no-ancilla
oracle: x2
expect:
  answer: balanced
  probabilities: {"00": 0}
  max_parts: {total: 5}
