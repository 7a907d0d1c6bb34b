# Table I, function (iii), with the truth table 0011.
# The box flips the polarization with HWP(45°) on paths 10 and 11, where f is 1.
name: Table I (iii), ancilla
algorithm: deutsch-jozsa
scheme: ancilla
oracle: {expression: x1, bits: 2}
expect:
  answer: balanced
  probabilities: {"00": 0}
  max_parts: {total: 9}
