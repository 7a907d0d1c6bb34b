# Table II: f(x) = 01 · x = x2. One query sends all the light to the detector that spells the secret.
# Add `--scheme ancilla` to any command for the other bench.
name: Table II, secret 01
algorithm: bernstein-vazirani
oracle: {secret: "01"}
expect:
  answer: "01"
  probabilities: {"01": 1}
  max_parts: {total: 7}
