"""Columns made through buffers equal those that Arrow makes itself."""

import numpy as np
import pyarrow as pa
import pytest

from evoray.storage.arrays import arrow_column, column_values, repeated

KINDS = ["i1", "i4", "i8", "f4", "f8", "?", "datetime64[D]", "datetime64[s]", "U2"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("count", [0, 11])
def test_columns_equal_arrows_own_both_ways(kind, count):
    values = np.arange(2 * count).astype(kind)[::2]
    for missing in (None, np.arange(count) % 3 == 1):
        ours, own = arrow_column(values, missing), pa.array(values, mask=missing)
        ours.validate(full=True)
        assert ours.equals(own)
        for chunks in ([own], [own[3:]], [own[:4], own[4:]], []):
            column = pa.chunked_array(chunks, own.type)
            np.testing.assert_array_equal(column_values(column), column.to_numpy(), strict=True)


def test_an_unknown_day_is_null():
    days = np.array(["2015-01-01", "NaT"], "datetime64[D]")
    assert arrow_column(days).null_count == 1


@pytest.mark.parametrize(("text", "count"), [("°C", 3), ("", 2), ("test", 0)])
def test_a_text_is_repeated(text, count):
    assert repeated(text, count).equals(pa.array([text] * count, pa.string()))
