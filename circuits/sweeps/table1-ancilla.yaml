# All eight functions of Table I on one bench. Only the dials in the oracle's box turn between them.
# `qwoptics run` gives each function's answer, and `qwoptics sheet --plan plan.csv` the angles to set.
name: Table I on one bench, ancilla
algorithm: deutsch-jozsa
scheme: ancilla
oracle: x1 xor x2
sweep: {oracle: all}
expect:
  answer: balanced  # for the function above
  max_parts: {total: 18}  # for the bench that holds all eight
