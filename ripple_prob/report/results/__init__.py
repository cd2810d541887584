"""What `build_report` and `casebook` return, and how it is shown."""
