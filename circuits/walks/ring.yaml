# The paper's ring of four sites, in Gray order: 00, 01, 11, 10. Qubit 0 is the coin.
# The two halves of the light go opposite ways, and after four steps all of it is across the ring.
name: The four-site ring
qubits: 3
input: "000"
steps:
  - repeat: 4
    steps:
      - barrier: step  # without it, the optimizer merges the steps of a register program
      - coin: {p: -pi/2, q: pi/2, r: pi/2, theta: pi/4}  # Hadamard, as C(p, q, r, θ)
      - shift: {0: -1}  # S- moves coin state 0 down
      - shift: {1: +1}  # S+ moves coin state 1 up
measure: sites
expect:
  probabilities: {"11": 1}
