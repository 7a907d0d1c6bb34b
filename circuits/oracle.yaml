# Deutsch-Jozsa for one function of two bits. `make run` compiles and runs this file.
# Try another: `x1`, `not x2` and `1` keep the promise, and `x1 and x2` breaks it.
name: Deutsch-Jozsa for x1 xor x2
algorithm: deutsch-jozsa
scheme: no-ancilla
oracle: x1 xor x2
expect:
  answer: balanced
  probabilities: {"00": 0}  # a balanced function leaves the one detector dark
  max_parts: {total: 6}
