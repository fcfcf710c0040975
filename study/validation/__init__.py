"""Trials of the compiled controller: against the reference, and over a long run."""
