version: 1
name: table 2
description: Every key of format 1.
mounts:
  HWP1: {zero: 12.5deg, sense: -1}
  QWP1: -3deg
  PS@1: {sense: +1}
