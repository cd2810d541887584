"""The genetic algorithm for a recovery plan, and the memetic one, which adds local search.

Plans are as in `search`.

References
----------
Moscato (1989). On evolution, search, optimization, genetic algorithms and martial arts: towards
memetic algorithms.

Li, Zhao, Wang and Mi (2024). Research on recovery strategies of supply chain network under
disruption propagation using memetic algorithm.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ripple_prob.analysis.cascade.search import Knapsack
from ripple_prob.checks import Array

_CROSSOVER_RATE = 0.9
_MUTATION_RATE = 0.3
_SWAPS_PER_CHILD = 3
# Hill climbing changes up to three firms at once among this many, and one among more.
_FEW_FIRMS = 24


class Generation(NamedTuple):
    """How far a search has come."""

    evaluations: int
    search_lfsn: float  # of the best plan


def evolve(
    problem: Knapsack,
    generator: np.random.Generator,
    *,
    population: int,
    generations: int,
    memetic: bool,
    starts: Iterable[Array],
) -> tuple[Array, list[Generation]]:
    """The best plan found, and the progress before each generation and at the end.

    The first generation is the fittest of `starts` and of random plans. After that, the fittest of
    parents and children go on.
    """
    drawn = [problem.greedy(generator.permutation(problem.size)) for _ in range(population)]
    plans = problem.ranked(np.array([*drawn, *starts]))[:population]
    progress = []
    for _ in range(generations):
        progress.append(_progress(problem, plans[0]))
        children = problem.affordable(_breed(plans, population, generator))
        if memetic and len(children):
            children = _local_search(problem, children, generator)
        plans = problem.ranked(np.vstack([plans, children]))[:population]
    winner = _hill_climb(problem, plans[0]) if memetic else plans[0]
    progress.append(_progress(problem, winner))
    return winner, progress


def _progress(problem: Knapsack, best: Array) -> Generation:
    (score,) = problem.fitness(best[np.newaxis])
    return Generation(evaluations=problem.fitness.evaluations, search_lfsn=score)


def _breed(ranked: Array, count: int, generator: np.random.Generator) -> Array:
    """`count` children of plans that are ranked fittest first."""
    genes = ranked.shape[1]

    # Tournament selection: of two contestants, the one of lower rank is the fitter.
    contestants = generator.integers(len(ranked), size=(2, count, 2))  # [parent, child, contestant]
    mothers, fathers = ranked[contestants.min(axis=2)]

    # One-point crossover. A cut after the last gene copies the mother.
    crosses = generator.random(count) < _CROSSOVER_RATE
    cuts = np.where(crosses, generator.integers(genes, size=count), genes)
    children = np.where(np.arange(genes) < cuts[:, np.newaxis], mothers, fathers)

    # Bit-flip mutation of one gene.
    gene = generator.integers(genes, size=count)
    mutants = np.flatnonzero(generator.random(count) < _MUTATION_RATE)
    children[mutants, gene[mutants]] = ~children[mutants, gene[mutants]]
    return children


def _local_search(problem: Knapsack, plans: Array, generator: np.random.Generator) -> Array:
    """Each plan tries a few random swaps, and keeps those that do no harm."""
    for _ in range(_SWAPS_PER_CHILD):
        swapped = np.array([_swap(problem, plan, generator) for plan in plans])
        accepted = problem.fitness(swapped) >= problem.fitness(plans)
        plans = np.where(accepted[:, np.newaxis], swapped, plans)
    return plans


def _swap(problem: Knapsack, plan: Array, generator: np.random.Generator) -> Array:
    """Restore one more firm, give up others at random to afford it, and spend what is left."""
    restored = generator.permutation(np.flatnonzero(plan))
    others = generator.permutation(np.flatnonzero(~plan))
    if not len(others):  # the only move is to give one up
        return problem.greedy(restored[1:])
    return problem.greedy(np.concatenate([others[:1], restored, others[1:]]))


def _hill_climb(problem: Knapsack, plan: Array) -> Array:
    """Steepest ascent: move to the fittest neighbour, until the plan itself is that."""
    moves = _moves(problem.size, most_changes=3 if problem.size <= _FEW_FIRMS else 1)
    while True:
        fittest = problem.ranked(plan ^ moves)[0]
        if np.array_equal(fittest, plan):
            return plan
        plan = fittest


def _moves(size: int, most_changes: int) -> Array:
    """[move, failed firm]: masks of the firms to change, from none to `most_changes` of them."""
    moves = []
    for changes in range(most_changes + 1):
        for firms in itertools.combinations(range(size), changes):
            move = np.zeros(size, dtype=bool)
            move[list(firms)] = True
            moves.append(move)
    return np.array(moves)
