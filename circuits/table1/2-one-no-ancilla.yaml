# Table I, function (ii), with the truth table 1111.
# x1 is the polarization. At -O0 the box holds a phase of 180° on path 0 and a phase of 180° on path 1.
name: Table I (ii), no-ancilla
algorithm: deutsch-jozsa
scheme: no-ancilla
oracle: {expression: 1, bits: 2}
expect:
  answer: constant
  probabilities: {"00": 1}
  max_parts: {total: 4}
