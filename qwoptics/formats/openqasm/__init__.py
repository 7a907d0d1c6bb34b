"""OpenQASM files and Qiskit circuits."""
