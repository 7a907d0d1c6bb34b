"""Measures qwoptics, alone and beside other packages. Run it as `python -m benchmarks`."""
