"""One bench of cubes for all the settings of a sweep: the same parts, with only their angles changing."""
