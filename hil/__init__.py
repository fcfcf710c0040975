"""The plants and the closed loop."""
