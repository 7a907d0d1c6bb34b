# Table I, function (v), with the truth table 1100.
# The box flips the polarization with HWP(45°) on paths 00 and 01, where f is 1.
name: Table I (v), ancilla
algorithm: deutsch-jozsa
scheme: ancilla
oracle: {expression: not x1, bits: 2}
expect:
  answer: balanced
  probabilities: {"00": 0}
  max_parts: {total: 9}
