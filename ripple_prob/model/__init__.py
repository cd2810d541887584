"""Firms, links, chains and scenarios, and their compilation to a DBN.

A `Model` is `ModelData` with its conversions. `Parameters` reads its figures as arrays,
`compile_model` turns those into a network, and a `Case` adds a scenario's query and the scores.
"""
