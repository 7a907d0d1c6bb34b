"""What displacers and the loop share: both move one polarization of every beam by the same distance."""
