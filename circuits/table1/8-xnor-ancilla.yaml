# Table I, function (viii), with the truth table 1001.
# The box flips the polarization with HWP(45°) on paths 00 and 11, where f is 1.
name: Table I (viii), ancilla
algorithm: deutsch-jozsa
scheme: ancilla
oracle: not (x1 xor x2)
expect:
  answer: balanced
  probabilities: {"00": 0}
  max_parts: {total: 9}
