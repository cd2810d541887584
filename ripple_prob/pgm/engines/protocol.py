"""What an engine is: which questions it can answer, what one would cost, and how to run it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, Generic, NamedTuple, Protocol

from ripple_prob.pgm.questions import Answer, Question
from ripple_prob.runtime.settings import EngineName, Settings


class Cost(NamedTuple):
    """Entries of the largest table, peak bytes, and an estimate of the seconds on one core."""

    largest_table: float
    memory: float
    seconds: float

    def then(self, other: Cost) -> Cost:
        """The cost of this work followed by the other."""
        return Cost(
            largest_table=max(self.largest_table, other.largest_table),
            memory=max(self.memory, other.memory),
            seconds=self.seconds + other.seconds,
        )


FREE = Cost(largest_table=0, memory=0, seconds=0)


class Outlook(IntEnum):
    """How far an engine's answer could be trusted; higher is better."""

    COLLAPSED = 0  # a few samples hold all the weight
    UNSETTLED = 1  # it will carry a warning, and is still of some use
    UNPROVEN = 2  # it will look well, and may have missed a rare explanation
    SOUND = 3


@dataclass(frozen=True)
class Plan(Generic[Answer]):
    """Work that is ready to run, and has allocated nothing large yet.

    Attributes
    ----------
    run
        Gives the answer. It may raise `TooLargeError` if the cost proves higher than planned,
        and the chooser then turns to the next engine.
    note
        What sets the cost, for people.
    outlook
        Says how far the answer could be trusted. It may make a trial run to find out.
    """

    run: Callable[[], Answer]
    cost: Cost
    note: str = ""
    outlook: Callable[[], Outlook] = lambda: Outlook.SOUND


@dataclass(frozen=True)
class Refusal:
    """Why an engine will not take a question: in a few words, and as a whole error message."""

    obstacle: str
    message: str


class Engine(Protocol):
    """An inference algorithm. To add one, write such a class and list it in `chooser.ENGINES`.

    Its answers carry a `Method`, with `Method()` for an exact one and its own name otherwise. One
    that answers `Marginals` must answer the other questions on scores too, because an analysis of
    many runs settles on an engine by the marginals; `reruns` gives shocks and gradients from
    expectations.
    """

    @property
    def name(self) -> EngineName:
        """What the option `engine` calls it."""

    @property
    def exact(self) -> bool:
        """Whether its answers are free of sampling error."""

    @property
    def ignored_options(self) -> Mapping[str, str]:
        """The engine options that it has no use for, each with the reason."""

    def can_answer(self, question: Question[Any]) -> bool:
        """Whether it has a method for this kind of question, whatever the size."""

    def plan(
        self, question: Question[Answer], settings: Settings, seconds: float
    ) -> Plan[Answer] | Refusal:
        """Plan within `settings.memory`, or refuse.

        `seconds` is how long an answer may be expected to take, planning included, before another
        engine should be tried; it is infinite if the user asked for this one.
        """
