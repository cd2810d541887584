"""The particle engine: which of its methods answers which question, and at what cost."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import partial
from pkgutil import resolve_name
from types import MappingProxyType
from typing import Any, Final

from ripple_prob.pgm import questions
from ripple_prob.pgm.engines.protocol import Cost, Outlook, Plan
from ripple_prob.pgm.questions import Answer, Question
from ripple_prob.runtime.settings import BLOCK, Settings

_SECONDS_PER_DRAW = 1e-10  # for one variable or push, in one period of one sample
_SECONDS_PER_BLOCK = 3e-4  # whatever the size
_SLOWDOWN_BY_EVIDENCE = 4
_DRAWS_PER_READ = 0.1  # of one more period of a buffer
_RUNS_PER_REPLAY = 1 / 3  # a shock or a lever redraws only what it reaches
_RUNS_PER_GRADIENT = 8
_BYTES_PER_MARGINAL = 24.0

# Each method takes the question and the settings. They are given by module and name because
# they load numba, which an exact run never needs.
_METHODS: Mapping[type, str] = {
    questions.Marginals: "marginals:sample_marginals",
    questions.Expectations: "totals:sample_expectations",
    questions.Distributions: "totals:sample_distributions",
    questions.Shocks: "shocks:sample_shocks",
    questions.Gradient: "gradient:sample_gradient",
    questions.MostProbableHistory: "icm:search_explanation",
    questions.Onsets: "marginals:sample_onsets",
    questions.StateFunction: "histories:sample_state_function",
    questions.HistoryFunction: "histories:map_histories",
    questions.JointCounts: "histories:sample_counts",
    questions.HistoryFold: "folds:sample_fold",
}


class ParticleEngine:
    """Ancestral sampling; with evidence, a particle filter. It takes a network of any size."""

    name: Final = "sampling"
    exact: Final = False
    ignored_options: Final = MappingProxyType(
        {"memory": "it limits exact inference, and this run does none"}
    )

    def can_answer(self, question: Question[Any]) -> bool:
        return type(question) in _METHODS

    def plan(self, question: Question[Answer], settings: Settings, seconds: float) -> Plan[Answer]:
        """Sampling never refuses, however long it may take."""
        network = question.network
        samples = settings.sample_count(network.cells)
        windows = network.slices[-1].cause_window
        pushes = (len(windows) + int(windows.sum()) * _DRAWS_PER_READ) * network.periods
        draws = (network.cells + pushes) * max(samples, BLOCK)
        planes = network.most_states - 1  # per variable
        seconds = (
            draws * planes * _SECONDS_PER_DRAW + math.ceil(samples / BLOCK) * _SECONDS_PER_BLOCK
        )
        if question.query.observations:
            seconds *= _SLOWDOWN_BY_EVIDENCE
        if isinstance(question, questions.Shocks):
            seconds *= 1 + len(question.groups) * _RUNS_PER_REPLAY
        if isinstance(question, questions.Gradient):
            seconds *= _RUNS_PER_GRADIENT + len(question.levers) * _RUNS_PER_REPLAY
        if isinstance(question, questions.HistoryFold):
            seconds += samples * question.seconds_per_history
        cost = Cost(
            largest_table=0,
            memory=_BYTES_PER_MARGINAL * network.cells * network.most_states,
            seconds=seconds,
        )
        return Plan(
            run=partial(_run, question, settings),
            cost=cost,
            note=f"{samples:,} samples",
            outlook=partial(_outlook, question, samples),
        )


def _outlook(question: Question[Any], samples: int) -> Outlook:
    if not question.query.observations:
        return Outlook.SOUND
    from ripple_prob.pgm.engines.particle.trial import outlook

    return outlook(question.network, question.query, samples)


def method_for(question: Question[Answer]) -> Callable[..., Answer]:
    """The function that answers a question, given it and the settings."""
    method: Callable[..., Answer] = resolve_name(f"{__package__}.{_METHODS[type(question)]}")
    return method


def _run(question: Question[Answer], settings: Settings) -> Answer:
    return method_for(question)(question, settings)
