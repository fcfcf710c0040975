"""Grid models, which turn the site's power into a frequency deviation."""
