# A netlist written by hand: Deutsch's algorithm with the ancilla, for f(x) = x. The path is x.
# Light meets the parts in the order listed. Empty the oracle, and the other detector clicks.
netlist: 1
name: Deutsch on the table
paths: 2
source: {path: 0, polarization: H}
stages:
  - name: prepare
    parts:
      - {type: hwp, path: 0, degrees: -22.5}  # H becomes (H - V) / √2
      - {type: bs, paths: [0, 1]}
  - name: oracle
    parts:
      - {type: hwp, path: 1, degrees: 45}  # exchanging H and V gives that state a minus sign
  - name: interfere
    parts:
      - {type: bs, paths: [0, 1]}
detectors:
  - {label: constant, path: 0}
  - {label: balanced, path: 1}
expect:
  probabilities: {constant: 0, balanced: 1}
  max_parts: {total: 4}
