"""The dates of records become periods, however they are written."""

import pandas as pd
import pytest

import ripple_prob as rp


@pytest.mark.parametrize(
    "dates",
    [
        ["2024-01-01", "2024-01-08", "2024-01-16", "2024-01-29"],
        ["01/01/2024", "08/01/2024", "16/01/2024", "29/01/2024"],
        ["1/1/24", "1/8/24", "1/16/24 09:30", "1/29/24"],
        ["1 Jan 2024", "Jan 8th, 2024", "Tue, 16 January 2024", "29-Jan-24"],
        [45292, 45299, 45307, 45320],
        ["2024-W01", "2024-W02", "2024-W03", "2024-W05"],
        ["2024-01", "2024-02", "2024-03", "2024-05"],
        pd.to_datetime(["2024-01-31", "2024-02-29", "2024-03-28", "2024-05-31"]),
    ],
)
def test_dates_as_people_write_them(dates):
    fill_rates = ["93%", "80%", "79.9%", "1"]
    table = pd.DataFrame({"Supplier": "a", "Date": dates, "Fill rate": fill_rates})
    assert rp.History.from_table(table).records.ravel().tolist() == [0, 1, 2, -1, 0]
