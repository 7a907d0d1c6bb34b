# Two beam splitters with a phase in one arm: outcome 0 has the probability cos²(delay / 2).
# For the fringe: qwoptics run circuits/lab/mach-zehnder.yaml --sweep delay=0:2*pi:25
name: Mach-Zehnder interferometer
qubits: 2
parameters: {delay: pi/3}
input: "00"
steps:
  - {gate: h, qubits: [1]}  # Hadamard on a path qubit is a beam splitter
  - coin: {phase: delay}
    at: ["1"]
  - {gate: h, qubits: [1]}
measure: sites
expect:
  probabilities: {"0": 3/4, "1": 1/4}
  max_parts: {total: 3}
