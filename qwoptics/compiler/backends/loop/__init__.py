"""The back end for a fibre loop, whose paths are time bins."""
