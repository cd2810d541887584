"""The answers of the long-run analyses: their fields, summaries and charts."""
