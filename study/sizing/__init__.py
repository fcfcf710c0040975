"""The search for the cheapest storage that passes grid rules."""
