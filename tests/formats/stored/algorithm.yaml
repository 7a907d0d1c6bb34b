version: 1
algorithm: bernstein-vazirani
scheme: ancilla
oracle: {table: 01011010}
expect: {answer: 101}
