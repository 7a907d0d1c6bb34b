# Table I, function (ii), with the truth table 1111.
# The box flips the polarization with HWP(45°) on every path.
name: Table I (ii), ancilla
algorithm: deutsch-jozsa
scheme: ancilla
oracle: {expression: 1, bits: 2}
expect:
  answer: constant
  probabilities: {"00": 1}
  max_parts: {total: 11}
