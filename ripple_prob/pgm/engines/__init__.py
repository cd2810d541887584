"""The inference engines: one protocol, one chooser, and a package for each engine.

Nothing outside `pgm` imports from here. Analyses ask through `pgm.queries`.
"""
