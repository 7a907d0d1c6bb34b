# Table I, function (vi), with the truth table 1010.
# The box flips the polarization with HWP(45°) on paths 00 and 10, where f is 1.
name: Table I (vi), ancilla
algorithm: deutsch-jozsa
scheme: ancilla
oracle: not x2
expect:
  answer: balanced
  probabilities: {"00": 0}
  max_parts: {total: 9}
