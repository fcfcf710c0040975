"""The paper's Cases 1-4: the runs, its claims beside our results, and its figures."""
