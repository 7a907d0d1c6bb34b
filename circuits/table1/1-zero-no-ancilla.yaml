# Table I, function (i), with the truth table 0000.
# x1 is the polarization. At -O0 the box holds nothing on path 0 and nothing on path 1.
name: Table I (i), no-ancilla
algorithm: deutsch-jozsa
scheme: no-ancilla
oracle: {expression: 0, bits: 2}
expect:
  answer: constant
  probabilities: {"00": 1}
  max_parts: {total: 4}
