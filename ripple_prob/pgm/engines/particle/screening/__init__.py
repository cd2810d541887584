"""What each of very many shocks costs, found for all of them at once.

A replay starts from a shock and follows it forward. A *walk* starts from one random cell and looks
back, along the pushes that happen to fire, to see which shocks would have changed that cell. So it
serves every shock, and no walk can add more than one cell's worth to any, which keeps errors honest
where a shock only rarely reaches a hub.

With two states and no second sources, these are the reverse-reachable sets of Borgs et al. Here a
walk builds a small circuit, so that it also holds for more states, buffers and second sources.

References
----------
Borgs, Brautbar, Chayes and Lucier (2014). Maximizing social influence in nearly optimal time.
"""
