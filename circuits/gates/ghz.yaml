# (|000> + |111>) / √2 on one photon: H on path 00, or V on path 11.
name: GHZ state
qubits: 3
input: "000"
steps:
  - {gate: h, qubits: [0]}
  - {gate: cx, qubits: [0, 1]}  # controls come first
  - {gate: cx, qubits: [1, 2]}
measure: all
expect:
  probabilities: {"000": 1/2, "111": 1/2}
  max_parts: {total: 2}  # a plate and a PBS; a CNOT between path qubits only relabels paths
