"""Helpers for files, templates and this installation. They know nothing of control."""
