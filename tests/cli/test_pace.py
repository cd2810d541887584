"""Progress and the time left, on a clock that the test turns."""

import io
import queue

import pytest

from ripple_prob.cli import terminal
from ripple_prob.cli.pace import Pace


class Run:
    def __init__(self):
        self.now = 0
        self.pace = Pace("Preparing", clock=lambda: self.now)

    def at(self, now, *report):
        self.now = now
        if report:
            self.pace.update(*report)
        return self.pace.line()


def test_the_time_left_follows_the_pace_of_the_stage():
    run = Run()
    assert run.at(7) == "Preparing: 7 s so far"
    assert run.at(10, "Ranking", 0, 1000) == "Ranking: 0 of 1,000, 10 s so far"
    assert run.at(20, "Ranking", 1, 1000).endswith("20 s so far, about 2 h 46 min left")
    assert run.at(30, "Ranking", 100, 1000).endswith("about 3 min left")
    assert run.at(60, "Ranking", 500, 1000).endswith("about 50 s left")


def test_it_counts_down_within_a_step_and_promises_nothing_when_overdue():
    run = Run()
    run.at(0, "Sampling", 0, 3)
    assert run.at(20, "Sampling", 1, 3).endswith("about 40 s left")
    assert run.at(35).endswith("about 25 s left")
    assert run.at(70).endswith("about 20 s left")
    run.at(70, "Sampling", 2, 3)
    assert run.at(200) == "Sampling: 2 of 3, 3 min so far"


@pytest.mark.parametrize("label", ["Sampling", "Ranking"])
def test_a_new_stage_has_its_own_pace(label):
    run = Run()
    run.at(0, "Sampling", 0, 2)
    run.at(50, "Sampling", 2, 2)
    assert run.at(55) == "Working: 55 s so far"
    run.at(60, label, 0, 10)
    assert run.at(62, label, 2, 10).endswith("about 8 s left")


class Stream(io.StringIO):
    def __init__(self, is_terminal):
        super().__init__()
        self.isatty = lambda: is_terminal
        self.pieces = queue.SimpleQueue()

    def write(self, text):
        self.pieces.put(text)

    def wait_for(self, words):
        while words not in (piece := self.pieces.get(timeout=60)):
            pass
        return piece


@pytest.mark.parametrize(("is_terminal", "share"), [(False, "1 of 4"), (True, "25%")])
def test_progress_keeps_coming_during_one_long_step(monkeypatch, is_terminal, share):
    stream = Stream(is_terminal)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr("sys.stderr", stream)
    monkeypatch.setattr(terminal, "_SECONDS_BETWEEN_LINES", 0.01)
    with terminal.progress_display() as progress:
        progress("Exposure of [red]", 1, 4)
        for _ in range(2):
            shown = stream.wait_for(share)
            assert "Exposure of [red]" in shown
            assert "s so far" in shown
