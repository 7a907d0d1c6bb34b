"""What the back ends for beam displacers and for a fibre loop share.

On both targets the light is a row of paths, side by side or one time bin after another, and the only way to
move it is to displace the H polarization of every path by the same distance. Compilation has two halves:

1. `lowering` follows the light through the program, and records a `BeamIR`: Jones matrices and displacements.
   It relies on `tracking` (where each mode is), `routing`, `meshes`, `registers` and `site_order`.
2. `displacers.parts` or `loop.parts` chooses the parts for that IR, and `bench` makes the netlist.

Every array of values has an axis of *settings*, so a sweep is compiled in one pass. The axis has length 1
wherever the value is the same in all settings, and so everywhere in a program without a sweep.
"""
