"""Scores what the plant did, the same way for every controller."""
