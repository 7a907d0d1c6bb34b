# Illustrative values for imperfect parts, for `run --hardware` and `tolerance`. A missing key is ideal.
# A key that ends in _error is the standard deviation of an error that `tolerance` draws for each part.
hwp: {transmission: 99.5%, angle_error: 0.5deg, retardance_error: 1.2deg}
qwp: {transmission: 99.5%, angle_error: 0.5deg, retardance_error: 1.2deg}
phase: {transmission: 99%, angle_error: 2deg}
bs: {transmission: 97%, reflectance: 48%, reflectance_error: 0.02, phase_error: 4deg}
pbs: {transmission: 97%, h_leak: 2%, v_leak: 0.1%, phase_error: 4deg}
detector: {efficiency: 60%}
