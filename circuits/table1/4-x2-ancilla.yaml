# Table I, function (iv), with the truth table 0101.
# The box flips the polarization with HWP(45°) on paths 01 and 11, where f is 1.
name: Table I (iv), ancilla
algorithm: deutsch-jozsa
scheme: ancilla
oracle: x2
expect:
  answer: balanced
  probabilities: {"00": 0}
  max_parts: {total: 9}
