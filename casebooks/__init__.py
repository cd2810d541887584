"""One runnable reproduction for each paper."""
