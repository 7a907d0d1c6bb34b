# All eight functions of Table I on one bench. Only the dials in the oracle's box turn between them.
# `qwoptics run` gives each function's answer, and `qwoptics sheet --plan plan.csv` the angles to set.
name: Table I on one bench, no-ancilla
description: >-
  Each oracle is named by its truth table, f(00) f(01) f(10) f(11). All the light reaches the detector if f
  is constant, and none if it is balanced.
algorithm: deutsch-jozsa
scheme: no-ancilla
oracle: x1 xor x2
sweep: {oracle: all}
expect:
  answer: balanced  # for the function above
  max_parts: {total: 9}  # for the bench that holds all eight
