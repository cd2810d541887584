"""What every state of every cell is worth, from one pass over a sampled history.

A *flip* puts one cell into a state that it did not have, with all random numbers kept. A replay
follows one flip forward. A *trace* draws a history, and hands on from cell to cell the list of all
earlier flips that would change that cell. Most lists are short: a firm that many failures could
reach has been reached by one already, and no single flip lifts a firm that is down twice over.

This is concurrent fault simulation, with flips for faults. It is exact for each history, whatever
the tables, buffers and second sources.

References
----------
Ulrich and Baker (1974). Concurrent simulation of nearly identical digital networks.
"""
