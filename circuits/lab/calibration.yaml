# Example mounts for the bench of ../oracle.yaml, by the names that `sheet` and `draw` show:
#   qwoptics sheet circuits/oracle.yaml --calibration circuits/lab/calibration.yaml
# `zero` is what the dial reads with the fast axis horizontal. `sense: -1` is a dial that counts backwards.
mounts:
  HWP1: {zero: 12.5deg}
  HWP2: {zero: 203deg, sense: -1}
  HWP@0: {zero: 47.2deg}  # the oracle's plate on path 0
  HWP@1: {zero: 88deg, sense: -1}
