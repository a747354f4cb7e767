"""The day-ahead problem as one MIQCP, and the solvers that take it whole."""
