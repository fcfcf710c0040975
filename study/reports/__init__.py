"""What a run leaves: the summary, the time series, and the report with its plots."""
