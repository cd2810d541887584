"""Onsets from any engine that gives marginals, by making each one a variable."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ripple_prob.pgm.answers import OnsetChances
from ripple_prob.pgm.onsets import with_onsets
from ripple_prob.pgm.posterior import Posterior
from ripple_prob.pgm.questions import Marginals, Onsets


def as_marginals(question: Onsets) -> Marginals:
    """The question whose answer `onsets_from` reads."""
    added = len(question.network) + np.arange(len(question.variables))
    network = with_onsets(question.network, question.variables)
    return Marginals(network, replace(question.query, wanted=added))


def onsets_from(question: Onsets, posterior: Posterior) -> OnsetChances:
    happened = np.s_[: question.query.last_observed + 1, len(question.network) :, 1]
    chances = posterior.probabilities[happened]
    errors = np.zeros_like(chances) if posterior.errors is None else posterior.errors[happened]
    return OnsetChances(posterior.method, chances=chances, stderr=errors)
