"""Exports the stage model through acados, and finds its libraries."""
