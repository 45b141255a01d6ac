"""Text columns and empty cells as numeric inputs."""

import numpy as np
import pandas as pd
import pytest

from evoray.runtime.errors import DataError
from evoray.storage.tables.data_table import DataTable
from evoray.storage.tables.encoding import Encoding
from evoray.storage.tables.frames import table_in_memory


def table(**columns):
    return DataTable.of(columns, "table", "The data")


def fitted(data, rows=None):
    encoding = Encoding.fit(data, data.table.column_names, rows)
    return Encoding.model_validate_json(encoding.model_dump_json())


def lists(encoded):
    return {name: values.tolist() for name, values in encoded.values.items()}


def test_only_the_training_rows_set_medians_and_levels():
    data = table(x=[1, 2, 9, None, None, 4, 500, None], city=[*"aabbcc", "z", "A"])
    encoded = fitted(data, np.arange(6)).apply(data)
    assert lists(encoded) == {
        "x": [1, 2, 9, 3, 3, 4, 500, 3],
        "x=(missing)": [0, 0, 0, 1, 1, 0, 0, 1],
        "city=a": [1, 1, 0, 0, 0, 0, 0, 1],
        "city=b": [0, 0, 1, 1, 0, 0, 0, 0],
        "city=c": [0, 0, 0, 0, 1, 1, 0, 0],
    }
    assert encoded.counts(np.arange(6, 8)) == {
        "filled_cells": {"x": 1},
        "unseen_cells": {"city": 1},
    }


def test_rare_levels_are_pooled_with_unseen_ones():
    encoding = fitted(table(c=[f"t{k}" for k in range(30) for _ in range(60 - k)]))
    assert {*encoding.inputs} == {*(f"c=t{k}" for k in range(20)), "c=(other)"}
    encoded = encoding.apply(table(c=["t0", "t29", "new"]))
    assert lists(encoded)["c=(other)"] == [0, 1, 1]
    assert encoded.counts() == {"unseen_cells": {"c": 1}}


def test_two_levels_make_one_input_under_a_name_of_its_own():
    data = table(**{"s": ["no", "no", "no", "yes"], "s=yes": [1, 2, 3, 4]})
    assert lists(fitted(data).apply(data)) == {"s=yes_": [0, 0, 0, 1], "s=yes": [1, 2, 3, 4]}


def test_a_code_matches_when_another_file_reads_it_as_a_number():
    encoding = fitted(table(code=["007", "007", "A1", "A1", "B2", "B2"]))
    assert lists(encoding.apply(table(code=[7, 8])))["code=007"] == [1, 0]


@pytest.mark.parametrize(
    "cells",
    [
        [f"id-{k}" for k in range(8)],
        ["2020-01-02", "2020-01-03"] * 4,
        ["1/2/2020", "13/2/2020"] * 4,
        ["2 Jan 2020", "Jan 3, 2020"] * 4,
        np.arange(8).astype("datetime64[D]"),
        ["same"] * 8,
        [None] * 8,
    ],
)
def test_ids_dates_and_columns_without_information_are_left_out(cells):
    encoding = fitted(table(x=range(8), c=cells))
    assert (encoding.inputs, [*encoding.left_out]) == (["x"], ["c"])
    with pytest.raises(DataError, match="'c'"):
        fitted(table(c=cells))


def test_a_stray_word_among_numbers_is_refused():
    with pytest.raises(DataError, match="row 3, column 'x': 'oops' is not a number"):
        fitted(table(x=["1", "1", "oops", "2", "2", "1"]))


def test_a_column_of_mostly_missing_marks_stays_numeric():
    data = table(x=["?", "?", "-", "?", "1", "3"])
    assert lists(fitted(data).apply(data))["x"] == [2, 2, 2, 2, 1, 3]


def test_frames_and_object_arrays_give_the_same_inputs():
    frame = pd.DataFrame(
        {
            "n": pd.array([1, None, 3, 8], "Int64"),
            "b": pd.array([True, False, None, True], "boolean"),
            "s": pd.array(["u", "u", "u", "v"], "string"),
            "c": pd.Categorical(["p", "p", "q", "p"]),
            "o": np.array([1, "2.5", np.nan, 4.0], object),
        }
    )
    for rows in (frame, frame.to_numpy()):
        data = table_in_memory(rows, list(frame))
        assert lists(fitted(data).apply(data)) == {
            "n": [1, 3, 3, 8],
            "b": [1, 0, 1, 1],
            "s=v": [0, 0, 0, 1],
            "c=q": [0, 0, 1, 0],
            "o": [1, 2.5, 2.5, 4],
        }


def test_a_category_of_numbers_stays_a_category():
    data = table_in_memory(pd.DataFrame({"c": pd.Categorical([1, 1, 2, 2, 5, 5])}), ["c"])
    assert fitted(data).inputs == ["c=1", "c=2", "c=5"]
