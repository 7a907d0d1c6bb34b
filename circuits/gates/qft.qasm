// The quantum Fourier transform on three qubits, with q[0] as the most significant bit.
// Without measurements, the file stands for its unitary.
OPENQASM 2.0;
include "qelib1.inc";

qreg q[3];

h q[0];
cp(pi/2) q[1], q[0];
cp(pi/4) q[2], q[0];
h q[1];
cp(pi/2) q[2], q[1];
h q[2];
swap q[0], q[2];
