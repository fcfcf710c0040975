"""Grid rules: the schema of a rules file, the presets, and the limits that C enforces."""
