netlist: 1
name: "café bench"
description: "Every key of format 1."
algorithm: bernstein-vazirani
scheme: no-ancilla
preserve: probabilities
expect: {answer: "01", probabilities: {"01": 1.0}, tolerance: 1.0e-06, max_parts: {total: 9}, equivalent_to: "netlist.json"}
paths: 2
kets: {bits: 1}
labels: {bits: 2}
source: {path: 0, polarization: H}
stages:
  - name: prepare
    parts:
      - {type: hwp, path: 0, degrees: 22.5}
      - {type: bs, paths: [0, 1]}
  - name: oracle
    box: phase
    parts:
      - {type: phase, path: 1, degrees: 180.0}
  - name: interfere
    parts:
      - {type: bs, paths: [0, 1]}
      - {type: hwp, path: 1, degrees: 22.5}
  - name: read
    joined: true
    parts:
      - {type: qwp, path: 1, degrees: 1.0e-08}
      - {type: pbs, paths: [1, 0]}
      - {type: permuter, paths: [0, 1], to: [1, 0]}
detectors:
  - {label: "01", path: 0, polarization: H}
  - {label: "11", path: 1}
