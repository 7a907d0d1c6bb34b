# The oracle is a formula in a DIMACS file, and the search finds the assignment that satisfies it.
name: Grover on a SAT formula
algorithm: grover
oracle: {file: grover-sat.cnf}
expect:
  answer: "1011"
  probabilities: {"1011": sin(7*asin(1/4))**2}  # three rounds, one solution in 16
