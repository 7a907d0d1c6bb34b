# Table II: f(x) = 00 · x = 0. One query sends all the light to the detector that spells the secret.
# Add `--scheme ancilla` to any command for the other bench.
name: Table II, secret 00
algorithm: bernstein-vazirani
oracle: {secret: "00"}
expect:
  answer: "00"
  probabilities: {"00": 1}
  max_parts: {total: 6}
