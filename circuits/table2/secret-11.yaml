# Table II: f(x) = 11 · x = x1 xor x2. One query sends all the light to the detector that spells the secret.
# Add `--scheme ancilla` to any command for the other bench.
name: Table II, secret 11
algorithm: bernstein-vazirani
oracle: {secret: "11"}
expect:
  answer: "11"
  probabilities: {"11": 1}
  max_parts: {total: 8}
