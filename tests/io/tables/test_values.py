import pandas as pd
import pytest

import ripple_prob as rp


@pytest.mark.parametrize("decimal", ["", ".,"])
def test_a_decimal_mark_is_a_point_or_a_comma(decimal):
    links = pd.DataFrame({"from": ["a"], "to": ["b"], "forward": ["0,5"]})
    with pytest.raises(rp.OptionError, match="unknown decimal mark"):
        rp.Model.from_tables(links, decimal=decimal)
