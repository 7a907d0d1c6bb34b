"""What -O2 adds: other forms of a program, and a numerical search for smaller blocks."""
