name: Bernstein-Vazirani on eight bits
description: One query finds all eight bits of s in f(x) = s · x. Each of the 256 outcomes has a detector.
algorithm: bernstein-vazirani
oracle: {secret: "10110010"}
expect:
  answer: "10110010"
  probabilities: {"10110010": 1}
