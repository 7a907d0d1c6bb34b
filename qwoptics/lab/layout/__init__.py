"""Places a bench of cubes on an optical table's grid of holes.

`beams` turns the netlist into a graph of beams. `headings` decides which way each one runs, and so where it
needs mirrors, and `packing` gives every element a hole. `search` tries the free choices of those two, and
`tracing` checks the result by following the light. `alignment.table_builder` runs these steps, adds the
trims, and makes the `Layout` that `table` defines.
"""
