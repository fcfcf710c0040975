"""The site, the one statement of a stage, and the reference solver."""
