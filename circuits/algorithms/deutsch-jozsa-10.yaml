# Ten bits on 512 paths. Anything of the form x1 xor g(x2, ..., x10) is balanced.
# `qwoptics count` on this file shows what the optimizer saves.
name: Deutsch-Jozsa on ten bits
algorithm: deutsch-jozsa
oracle: x1 xor (x2 and x3 or x4 and not x5) xor (x6 or x7) and (x8 xor x9 xor x10)
expect:
  answer: balanced
  probabilities: {"0000000000": 0}
  max_parts: {total: 1536}  # 1,024 outside the oracle, and one plate a path inside
