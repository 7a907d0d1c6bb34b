version: 1
name: table 2
description: Every key of format 1.
hwp: {transmission: 0.99, angle_error: 0.01, retardance_error: 0.02}
qwp: {transmission: 97%, angle_error: 1deg, retardance_error: 2deg}
phase: {transmission: 0.96, angle_error: 0.03}
bs: {transmission: 0.95, reflectance: 48%, reflectance_error: 0.04, phase_error: 0.05}
pbs: {transmission: 0.94, h_leak: 0.06, v_leak: 1e-3, phase_error: 0.07}
detector: {efficiency: 0.6}
