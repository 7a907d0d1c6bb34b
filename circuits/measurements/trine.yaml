# Try `qwoptics run` with `--input V`.
name: Trine measurement
description: >-
  Three linear polarizations, 60° apart. H gives outcome 0 two times in three, and V never does.
  The stage `measure` is the same for both.
qubits: 1
input: 0
measure: {povm: trine}
expect:
  probabilities: {0: 2/3, 1: 1/6, 2: 1/6}
  max_parts: {total: 5}
