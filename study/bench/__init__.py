"""The solvers side by side, on the same closed-loop problems."""
