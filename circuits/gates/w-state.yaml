# (|001> + |010> + |100>) / √3. Any state can be an input: the amplitudes are normalised on reading, and
# the compiler prepares them from H on one path. Without `measure` it keeps the phases too.
name: W state
qubits: 3
input: {amplitudes: [0, 1, 1, 0, 1, 0, 0, 0]}
steps: []
expect:
  probabilities: {"001": 1/3, "010": 1/3, "100": 1/3}
  max_parts: {total: 12}  # the bound 5P - 3 for the three lit paths
