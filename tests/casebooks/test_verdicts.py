"""Verdicts and causes follow from the figures."""

import math

import pytest

import ripple_prob as rp
from ripple_prob.report import criteria
from ripple_prob.report.casebook import Claim, Notebook
from ripple_prob.report.page import render


@pytest.fixture
def book():
    return Notebook(quick=False, seed=0)


def first_row(book):
    return book.result("name", "citation").rows.iloc[0]


@pytest.mark.parametrize(
    ("criterion", "paper", "meets", "fails"),
    [
        (criteria.within(0), 4, [4], [5]),
        (criteria.within(0.1), [1, 2], [[1.05, 1.95]], [[1, 2.2]]),
        (criteria.near(), -100, [-76], [-74]),
        (criteria.near(), 100, [60, 140], [110, 150]),
        (criteria.near(), [6, 2], [[5, 3]], [[4, 4]]),
        (criteria.near(), 1, [1], [math.nan]),
        (criteria.above(0.95), 0.99, [0.96], [-0.97]),
        (criteria.above(0, on_each=True), 1, [1, 2], [9, -1]),
        (criteria.below(4), "below 4", [3], [4]),
        (criteria.SAME_SIGN, -6, [-0.1], [0.1]),
        (criteria.SAME_SET, ["a", "b"], [["b", "a"]], [["a"]]),
        (criteria.FALLING, [17, 9], [[5, 4]], [[4, 4]]),
        (criteria.ALWAYS, "holds", [True, True], [True, False]),
    ],
)
def test_a_verdict_turns_with_the_figures(book, criterion, paper, meets, fails):
    book.compare("meets", Claim(paper, criterion), meets)
    book.compare("fails", Claim(paper, criterion), fails)
    rows = book.result("name", "citation").rows
    assert rows["verdict"].tolist() == ["agrees", "contradicts"]
    assert rows["status"].tolist() == ["on a stand-in"] * 2


@pytest.mark.parametrize("if_met", ["agrees", "fitted", "arithmetic"])
def test_no_kind_of_figure_is_safe_from_contradiction(book, if_met):
    book.check("meets", 1, 1.05, 0.1, if_met)
    book.check("fails", 1, 1.15, 0.1, if_met)
    rows = book.result("name", "citation").rows[["status", "verdict"]].to_numpy().tolist()
    assert rows == [["reproduced", if_met], ["differs", "contradicts"]]


@pytest.mark.parametrize(
    ("network", "definition", "cause"),
    [
        (10, 20, "the network"),
        (20, 10, "a definition"),
        (10, 10, "the network or a definition"),
        (20, 20, "not found"),
    ],
)
def test_the_cause_is_the_change_that_agrees(book, network, definition, cause):
    book.compare("size", Claim(10, criteria.near()), [30, 40])
    book.trial("denser", "the network", [{"size": network - 1}, {"size": network + 1}])
    book.trial("in miles", "a definition", [{"size": definition}])
    book.trial("of another figure", "our inputs", [{"other": 10}])
    result = book.result("name", "citation")
    assert result.rows.loc[0, "cause"] == cause
    assert result.trials["agrees"].tolist() == [network == 10, definition == 10]
    assert result.trials.loc[0, "range"] == [network - 1, network + 1]


def test_runs_that_are_split_blame_the_draw(book):
    book.compare("size", Claim(10, criteria.near()), [10, 40])
    assert first_row(book)["cause"] == "the draw"


def test_a_trial_may_correct_the_paper(book):
    book.check("size", 10, 20)
    book.trial("from its other table", "a misprint", [{"size": 20}], corrected={"size": 20})
    assert first_row(book)["cause"] == "a misprint"


def test_the_paper_is_blamed_only_once_our_code_is_checked(book):
    book.check("size", 10, 20)
    book.cross_check("costs", "other code", [0], covers=("cost",))
    assert first_row(book)["cause"] == "not found"
    book.cross_check("sizes", "other code", [0], covers=("size",))
    assert first_row(book)["cause"] == "the paper"


@pytest.mark.parametrize("gap", [-1, math.nan])
def test_a_failed_cross_check_comes_before_any_trial(book, gap):
    book.check("size", 10, 20)
    book.trial("denser", "the network", [{"size": 10}])
    book.cross_check("sizes", "other code", [0, gap])
    with pytest.warns(rp.RippleWarning, match="our code and other code disagree on sizes"):
        assert first_row(book)["cause"] == "our code"


def test_the_summary_and_the_page_say_what_was_found(book):
    book.compare("correlation", Claim(0.99, criteria.above(0.95)), [-0.97])
    book.trial("in miles", "a definition", [{"correlation": 0.99}])
    result = book.result("name", "citation")
    for text in (str(result), render(result.sections())):
        for words in ("agrees (0), contradicts (1)", "above 0.95", "Agrees with: in miles."):
            assert words in text
