"""Which engine answers a question. No other module decides that."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ripple_prob.errors import OptionError, RippleError, TooLargeError
from ripple_prob.pgm.engines.exact.engine import ExactEngine
from ripple_prob.pgm.engines.particle.engine import ParticleEngine
from ripple_prob.pgm.engines.protocol import Engine, Plan, Refusal
from ripple_prob.pgm.questions import Answer, Question
from ripple_prob.runtime.memory import require_room_for_marginals
from ripple_prob.runtime.settings import Settings

# In order of preference: `auto` takes the first that can answer within the time allowed.
ENGINES: tuple[Engine, ...] = (ExactEngine(), ParticleEngine())

# These limit estimates made from table sizes, not a clock, so the choice is the same on every run.
CHEAP_SECONDS = 5.0
CHEAP_SECONDS_IN_ALL = 20.0  # for an analysis of many runs


def ask(question: Question[Answer], settings: Settings, runs: int = 1) -> Answer:
    """Answer a question on the engine that `settings` names, or on the first that is fit for it.

    `runs` is how many runs of the network the caller's whole analysis amounts to.
    """
    answer = ask_if_offered(question, settings, runs)
    if answer is None:
        raise OptionError(f"the {settings.engine} engine cannot answer this; leave out `engine=`")
    return answer


def ask_if_offered(question: Question[Answer], settings: Settings, runs: int = 1) -> Answer | None:
    """`ask`, or `None` if no engine that `settings` allows will take the question."""
    engines = _candidates(question, settings)
    for engine in engines:
        plan = _plan(engine, question, settings, runs)
        if plan is None:
            continue
        try:
            return plan.run()
        except TooLargeError:
            if engine is engines[-1]:
                raise
    return None


def choose(questions: Sequence[Question[Any]], settings: Settings, runs: int = 1) -> Engine:
    """The first engine that would take all of these questions."""
    for engine in _candidates(questions[0], settings):
        if all(_plan(engine, question, settings, runs) for question in questions):
            return engine
    raise OptionError(f"the {settings.engine} engine cannot answer this; leave out `engine=`")


def settle(questions: Sequence[Question[Any]], settings: Settings, runs: int = 1) -> Settings:
    """Settings with the engine and the sample size fixed, so that related runs agree on them."""
    engine = choose(questions, settings, runs)
    return replace(settings.sized(questions[0].network.cells * runs), engine=engine.name)


def offers(
    question: Question[Answer], settings: Settings, seconds: float
) -> dict[str, Plan[Answer] | Refusal]:
    """Each engine's plan within `seconds`, or its refusal, whichever engine `settings` names."""
    engines = _candidates(question, replace(settings, engine="auto"))
    return {engine.name: engine.plan(question, settings, seconds) for engine in engines}


def exact_allowance(settings: Settings, *, cheap: float, most: float) -> float:
    """The size up to which an analysis with an exact method of its own should use it.

    That is `most` if exactness was asked for, `cheap` under `auto`, and else 0.
    """
    if settings.engine == "auto":
        return cheap
    return most if _named(settings).exact else 0


def require_sampling(settings: Settings, why: str, error: type[RippleError] = OptionError) -> None:
    """Refuse to sample where an exact answer was asked for."""
    if settings.engine != "auto" and _named(settings).exact:
        raise error(f"{why}; use `engine='sampling'`")


def ignored_options(settings: Settings) -> Mapping[str, str]:
    """The options that the engine asked for has no use for; under `auto`, none."""
    return {} if settings.engine == "auto" else _named(settings).ignored_options


def _named(settings: Settings) -> Engine:
    return next(engine for engine in ENGINES if engine.name == settings.engine)


def _candidates(question: Question[Any], settings: Settings) -> list[Engine]:
    network = question.network
    require_room_for_marginals(len(network), network.periods, network.most_states)
    allowed = ENGINES if settings.engine == "auto" else [_named(settings)]
    return [engine for engine in allowed if engine.can_answer(question)]


def _plan(
    engine: Engine, question: Question[Answer], settings: Settings, runs: int
) -> Plan[Answer] | None:
    """An engine's plan. Its refusal is `None` under `auto`, and an error if it was asked for."""
    asked_for = settings.engine != "auto"
    seconds = math.inf if asked_for else min(CHEAP_SECONDS, CHEAP_SECONDS_IN_ALL / runs)
    plan = engine.plan(question, settings, seconds)
    if isinstance(plan, Plan):
        return plan
    if asked_for:
        raise TooLargeError(plan.message)
    return None
