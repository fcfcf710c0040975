"""Loads, scores, validation and reports."""
