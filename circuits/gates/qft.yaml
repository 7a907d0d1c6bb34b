# A circuit from an OpenQASM file, which needs the qasm extra. `check` compares its whole unitary with
# the Fourier matrix.
name: QFT from OpenQASM
qubits: 3
steps:
  - qasm: qft.qasm
expect:
  probabilities: {"000": 1/8, "111": 1/8}
  equivalent_to: fourier-matrix.yaml
