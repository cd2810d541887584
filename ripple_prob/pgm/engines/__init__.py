"""The engines, and the chooser among them. Only `ripple_prob.pgm` may import this package.

The engine that users call `sampling` is in `particle`, after the filter that it runs on evidence.
"""
