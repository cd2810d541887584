"""How work is run: its settings, threads, Dask, compilation and memory."""
