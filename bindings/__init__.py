"""cffi over the compiled controller, and the build cache."""
