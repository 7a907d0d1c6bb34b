"""A compiler from quantum walks to single-photon optical benches."""
