"""Grid rules: their files, the four shapes of limit, and the verdict on a power series."""
