"""Importance sampling of one marked cell: draw it lane by lane, and weigh each history for it.

An observed cell is drawn given what was seen, and weighed by the chance of seeing that (likelihood
weighting). A steered cell is drawn from a defensive mixture of that distribution and a tilted one.

References
----------
Fung and Chang (1990). Weighing and integrating evidence for stochastic simulation in Bayesian
networks.
Hesterberg (1995). Weighted average importance sampling and defensive mixture distributions.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.engines.particle.bernoulli import GOLDEN
from ripple_prob.pgm.engines.particle.conditionals import fill_conditionals
from ripple_prob.pgm.engines.particle.distributions import condition, dot
from ripple_prob.pgm.engines.particle.draw import Frame
from ripple_prob.pgm.engines.particle.lanes import (
    WORD_BITS,
    WORDS,
    Lanes,
    scramble,
    set_bit,
    splat,
    store,
    zeroed_rows,
)
from ripple_prob.pgm.engines.particle.marks import Marks
from ripple_prob.pgm.engines.particle.particles import (
    Particles,
    correct_for_proposal,
    rescale_weights,
)
from ripple_prob.runtime.jit import helper, inlined
from ripple_prob.runtime.settings import BLOCK

# A random word becomes a uniform number by keeping as many of its top bits as a double holds.
_DOUBLE_DIGITS = 53
_SURPLUS_BITS = np.uint64(WORD_BITS - _DOUBLE_DIGITS)
_LAST_DIGIT = 2.0**-_DOUBLE_DIGITS


class Workspace(NamedTuple):
    """Working space for the draws of one block."""

    conditionals: Array  # [lane, state]
    spare: Array  # [2, state]
    random: Array  # [lane]: a random word
    scratch: Array  # [row, word]

    @classmethod
    def empty(cls, most_states: int) -> Workspace:
        return cls(
            conditionals=np.zeros((BLOCK, most_states)),
            spare=np.zeros((2, most_states)),
            random=zeroed_rows(BLOCK // WORDS).reshape(BLOCK),
            scratch=zeroed_rows(2 * most_states),
        )


@helper
def draw_weighted(
    frame: Frame, noise: Lanes, marks: Marks, mark: int, particles: Particles, work: Workspace
) -> bool:
    """Draw a marked variable given its evidence. False if no history can explain that."""
    _, _, layout, ring, back = frame
    variable = marks.variable[mark]
    size = layout.sizes[variable]
    out = back[0] + layout.first_plane[variable]
    fill_conditionals(frame, variable, work.conditionals, work.spare, work.scratch)
    _fill_random(noise + splat(layout.keys[variable]), work.random)
    for plane in range(size - 1):
        store(ring, out + plane, splat(0))
    likelihood = marks.likelihood[mark]
    look_ahead = marks.look_ahead[mark]
    proposal = work.spare[0]
    for lane in range(BLOCK):
        chances = work.conditionals[lane]
        evidence = condition(chances, likelihood, size)
        particles.likelihoods[lane] *= evidence
        particles.weights[lane] *= evidence
        if evidence == 0:
            continue
        mixture_weight = particles.responsibility[lane] * marks.mixture_weight[mark]
        _fill_proposal(chances, look_ahead, mixture_weight, size, proposal)
        drawn = _draw_state(proposal, size, work.random[lane])
        correct_for_proposal(particles, lane, chances[drawn] / proposal[drawn])
        for plane in range(drawn):
            set_bit(ring, out + plane, lane)
    return rescale_weights(particles)


@inlined
def _fill_random(counter: Lanes, out: Array) -> None:
    for row in range(BLOCK // WORDS):
        store(out, row, scramble(counter))
        counter = counter + splat(GOLDEN)


@inlined
def _fill_proposal(
    chances: Array, look_ahead: Array, mixture_weight: float, size: int, out: Array
) -> None:
    """Mix `chances` with the same chances tilted towards what later evidence favours."""
    total = dot(chances, look_ahead, size)
    for state in range(size):
        if total > 0:
            tilted = chances[state] * look_ahead[state] / total
            out[state] = (1 - mixture_weight) * chances[state] + mixture_weight * tilted
        else:
            out[state] = chances[state]


@inlined
def _draw_state(chances: Array, size: int, random: np.uint64) -> int:
    """Inverse transform sampling, from the top state down. It never picks a state of chance 0."""
    left = (random >> _SURPLUS_BITS) * _LAST_DIGIT
    drawn = 0
    for state in range(size - 1, -1, -1):
        if chances[state] > 0 and left >= 0:
            drawn = state
            left -= chances[state]
    return drawn
