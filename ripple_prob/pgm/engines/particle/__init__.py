"""The sampling engine: a particle filter that draws 512 histories at a time, one bit each.

Terms
-----
block
    512 histories that are drawn together. Blocks are independent of each other.
lane
    One history (particle) of a block: a bit position in a row of eight 64-bit words.
plane
    One such row. A variable with k states has k - 1 planes in each period, and plane s is set
    where its state is above s. The highest of two states is then an OR, and the lowest an AND.
stretch
    Consecutive periods of one block, drawn in one call of the kernel.
ring
    The planes of the latest periods. Older periods are overwritten.
mark
    A cell (a variable in a period) that is forced, observed, or has a proposal of its own.
family
    The lanes that descend from one lane of period 0, through resampling.

Modules, from the bottom up
---------------------------
bits
    `lowering`, `lanes`, `bernoulli`, `layout`
one variable
    `draw` without evidence; `conditionals` and `weigh` with it
the proposal
    `marks`, `distributions`, `belief_propagation`, `look_ahead`, `proposal`, `cone`
the filter
    `particles`, `advance`, `sampler`, and `replay` to change a block once it is drawn
estimators
    `moments`, `tally`, `dwell`
one question each
    `marginals`, `totals`, `shocks`, `gradient`, `histories`, `icm`; `engine` lists them

Compiled code cannot allocate, so its callers pass in working space. numba's cache does not notice
an edit to a helper in another file: delete `__pycache__` here after making one.
"""
