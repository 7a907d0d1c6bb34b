# A random 4 x 4 unitary has no structure to use: 15 free angles and two couplers make 17 parts.
name: A general two-qubit unitary
qubits: 2
steps:
  - unitary: {file: two-qubit-unitary.csv}
expect:
  # The squared magnitudes of the first column.
  probabilities: {"00": 0.31778691, "01": 0.6329155, "10": 0.04692955, "11": 0.00236804}
  tolerance: 1e-7
  max_parts: {total: 17}
