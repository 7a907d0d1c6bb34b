# A matrix from a file: exp(2πi jk/8) / √8. Rows and columns are ordered coin ⊗ position.
name: The 8 x 8 Fourier matrix
qubits: 3
steps:
  - unitary: {file: fourier-matrix.csv}
expect:
  probabilities: {"000": 1/8, "111": 1/8}  # without an input, `run` sends in 000
  max_parts: {total: 75}  # 5P² - P - 1 for P = 4 paths
