"""What `learn` and `forecast` return, and how it is shown."""
