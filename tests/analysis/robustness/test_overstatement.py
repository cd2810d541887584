"""Rankings and comparisons show only what differs from zero, and say what ties."""

import ripple_prob as rp
from tests.analysis.overstatement import shown_rows, twins


def test_what_to_fortify():
    model = twins()
    model.add_link("shop", "outlet")
    model.add_link("a", "outlet")
    result = rp.fortify(model)
    assert [row[0] for row in shown_rows(result, "Firms")] == ["shop", "a", "b"]
    # Both links into the shop lose 4 units, but only the loss of b's splits the network.
    assert [row[0] for row in shown_rows(result, "Links")] == ["b", "a"]
    assert "In first place" not in repr(result)
    assert "Not ranked: 2 links" in repr(result)
    assert len(result.links) == 4
    assert "a → shop and b → shop tie" in repr(rp.fortify(twins()))


def test_a_design_that_is_no_better():
    result = rp.attack({"old": twins(), "new": twins()}, steps=1, profit=1, seed=1)
    assert not shown_rows(result, "Against")
    assert "2 of 2 comparisons" in repr(result)
