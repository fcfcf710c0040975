"""The simulated plant, and the closed loop that runs as fast as it can."""
