"""What every reader stands on: text, located nodes, typed values and expressions."""
