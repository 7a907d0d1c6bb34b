"""From the steps of a program to the stages of a netlist."""
