"""The back end for cubes: beam splitters and wave plates in free space."""
