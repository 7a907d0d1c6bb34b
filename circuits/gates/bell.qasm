// A Bell pair in OpenQASM 3. With measurements, the circuit starts from 00 and its labels are c[0] c[1].
OPENQASM 3.0;
include "stdgates.inc";

qubit[2] q;
bit[2] c;

h q[0];
cx q[0], q[1];
c = measure q;
