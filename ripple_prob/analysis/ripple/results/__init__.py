"""The answers of the ripple analyses, with their tables, wording and charts."""
