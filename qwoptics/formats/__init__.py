"""Text in and out: programs, netlists, expressions, tables, OpenQASM and exports."""
