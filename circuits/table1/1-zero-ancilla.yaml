# Table I, function (i), with the truth table 0000.
# f is never 1, so the box is empty.
name: Table I (i), ancilla
algorithm: deutsch-jozsa
scheme: ancilla
oracle: {expression: 0, bits: 2}
expect:
  answer: constant
  probabilities: {"00": 1}
  max_parts: {total: 7}
