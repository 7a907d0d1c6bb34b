# One marked input in eight. The default is the best number of rounds, here two, which gives
# sin²(5 asin(1/√8)) = 121/128. Add `iterations: 3` to see the search overshoot.
name: Grover search for 101
algorithm: grover
oracle: {marked: ["101"]}
expect:
  answer: "101"
  probabilities: {"101": 121/128, "000": 1/128}
