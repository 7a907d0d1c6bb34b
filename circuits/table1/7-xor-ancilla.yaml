# Table I, function (vii), with the truth table 0110.
# The box flips the polarization with HWP(45°) on paths 01 and 10, where f is 1.
name: Table I (vii), ancilla
algorithm: deutsch-jozsa
scheme: ancilla
oracle: x1 xor x2
expect:
  answer: balanced
  probabilities: {"00": 0}
  max_parts: {total: 9}
