# `--sweep alike=0:1:11` shows the dip.
name: The Hong-Ou-Mandel dip
description: >-
  One Hadamard step is a balanced splitter for H and V. Two photons that are alike never leave it on
  opposite sides.
graph: line
parameters: {alike: 1}
input:
  photons: [{site: 0, coin: H}, {site: 0, coin: V}]
  overlap: alike
steps:
  - coin: hadamard
  - shift: {0: -1, 1: +1}
measure: sites
expect:
  probabilities: {-1 1: (1 - alike) / 2, 1 1: (1 + alike) / 4}
  max_parts: {total: 2}
