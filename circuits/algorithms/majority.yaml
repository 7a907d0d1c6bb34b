# A truth table from a spreadsheet. Majority is balanced but not linear, so with a detector on every
# outcome the light spreads over four of them. 000 stays dark, and that is all the algorithm needs.
name: Deutsch-Jozsa for majority
algorithm: deutsch-jozsa
oracle: {file: majority.csv}
measure: all
expect:
  answer: balanced
  probabilities: {"000": 0, "001": 1/4, "010": 1/4, "100": 1/4, "111": 1/4}
