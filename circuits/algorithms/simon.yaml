# f(x) = f(x xor 110). Only the outcomes y with y · 110 = 0 are lit, and `run` solves those for the period.
# With `--shots 1` there are too few equations, and it says so.
name: Simon with period 110
algorithm: simon
oracle: {period: "110"}
expect:
  answer: "110"
  probabilities: {"000": 1/4, "001": 1/4, "110": 1/4, "111": 1/4}
