"""The data center's load: measured, given as arrays, or synthetic."""
