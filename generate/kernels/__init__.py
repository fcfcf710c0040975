"""Emits the stage model as straight-line C, for the planner and the tailored solver."""
