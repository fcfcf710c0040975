"""The exporters, and the C runtime that they copy out."""
