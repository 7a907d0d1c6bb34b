# Table II: f(x) = 10 · x = x1. One query sends all the light to the detector that spells the secret.
# Add `--scheme ancilla` to any command for the other bench.
name: Table II, secret 10
algorithm: bernstein-vazirani
oracle: {secret: "10"}
expect:
  answer: "10"
  probabilities: {"10": 1}
  max_parts: {total: 8}
