"""The answers of the sourcing analyses: their fields, summaries and charts."""
