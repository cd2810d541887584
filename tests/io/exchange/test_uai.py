"""Both layouts of the UAI format."""

import pytest

import ripple_prob as rp


def test_as_specified(read):
    text = "BAYES 3  2 2 2  3  1 0  1 1  3 0 1 2  2 1 0  2 0 1  8 1 0 7.5e-1 .25 1 0 1 0"
    assert rp.infer(read(text, "a.uai")).marginal("var_2").iloc[0].tolist() == [0.75, 0.25]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_as_pgmpy_writes_it(read):
    from pgmpy.readwrite import UAIWriter

    network = rp.to_pgmpy(rp.example("hosseini_static")).network
    answer = rp.infer(read(str(UAIWriter(network)), "b.uai"))
    assert answer.marginal("var_0").iloc[0, 1] == pytest.approx(0.087216)
