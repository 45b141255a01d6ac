"""Reading users' tables, splitting them, and predicting their rows."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from evoray import studies
from evoray.engine import InputError
from evoray.storage.tables.columns import choose_inputs, numbers
from evoray.storage.tables.data_table import DataTable
from evoray.weather import DataError

PLAIN = "site,é,y\nNorth,1.5,2\nSouth,,-3.25\nEast,4,5\n"
X = np.arange(1.0, 21)
TINY = {"target": "y", "population": 30, "generations": 1}


def read(tmp_path, content):
    (path := tmp_path / "t.csv").write_bytes(
        content if type(content) is bytes else content.encode()
    )
    data = DataTable.read(path)
    return {name: numbers(data, name) for name in ["y", *choose_inputs(data, "y", None)]}


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        *(PLAIN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-32")),
        *(PLAIN.replace("\n", end) for end in ("\r\n", "\r", ",,\n", "\n\n", "\n,,\n")),
        *(PLAIN.replace(",", delimiter) for delimiter in (";", "\t", "|", ", ")),
        *(PLAIN.replace(",", delimiter).replace(".", ",") for delimiter in ";\t"),
        PLAIN.replace(",", ";").replace(".", ",").replace("th;", "th St.;"),
        "sep=;\n" + PLAIN.replace(",", ";"),
        PLAIN.replace("-", "−").replace(",,", ", n/a ,"),
        PLAIN.replace("site", "PAR1"),
        PLAIN.replace("North", "total").replace("East", "total"),
        PLAIN.replace("é", "e\u0301"),
        PLAIN.replace("site", '"a;b;c;d"').replace("North", '"Far\nNorth"'),
        ",day,é,y\n0,01.02.2015,1.5,2\n1,02.02.2015,,-3.25\n2,03.02.2015,4,5",
    ],
)
def test_ordinary_spellings_give_the_same_numbers(tmp_path, content):
    np.testing.assert_equal(read(tmp_path, content), {"y": [2, -3.25, 5], "é": [1.5, np.nan, 4]})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "has no rows"),
        ("x,y\n", "has no rows"),
        (PLAIN.encode("cp1252"), "line 1: this is not UTF-8"),
        (b"PK\x03\x04", "zip or Excel"),
        (b"PAR1\x15\0 and no more", "cannot be read as a table"),
        ("x,y\n1,2\n\n3\n", "line 4: this line has 1 cells"),
        ("Title,,\n" + PLAIN, "2 columns with no name"),
        (PLAIN + "Total,5.5,3.75\n", "line 5: this looks like a row of totals"),
        ("x,x,y\n1,2,3\n", "2 columns named 'x'"),
        ("x,Y\n1,2\n", "no column 'y'. Did you mean 'Y'"),
        ("x,y\na,2\n", "no numeric column"),
        ("x,y\n1,2\n2,2\nfew,3\n", "row 3 of column 'x': 'few'"),
        ("x;y\n1,5;2\n2,5;2\nfew;3\n", "row 3 of column 'x': 'few'"),
        ("x,y\n1,2\ninf,3\n", "row 2 of column 'x': inf is too large"),
        ("x\ty\n1,200\t2\n3,400\t3\n", "row 1 of column 'x': '1,200'"),
        *((f'x,z,y\n"{cell}",1,2\n', "row 1 of column 'x'") for cell in ("5%", "$1,200.5", "3 kg")),
    ],
)
def test_a_doubtful_file_is_refused_with_its_place(tmp_path, content, message):
    with pytest.raises(DataError, match=rf"t\.csv.*{message}"):
        read(tmp_path, content)


def test_csv_parquet_and_memory_give_one_table(tmp_path):
    frame = pd.DataFrame({"x": [3, 1, 2], "y": [0.1, 0.2, 1 / 3]}, index=[7, 5, 9])
    frame.to_csv(tmp_path / "t.csv", index=False)
    frame.to_parquet(tmp_path / "t.parquet")
    found = [DataTable.read(tmp_path / name) for name in ("t.csv", "t.parquet")]
    assert {each.sha256 for each in found} == {DataTable.of(frame, "t", "t").sha256}
    assert found[0].sha256 != DataTable.of(frame * 2, "t", "t").sha256


def test_inputs_are_the_numeric_columns_or_the_named_ones():
    coded = pa.array([1, 2]).dictionary_encode()
    columns = {"a": [True, False], "b": coded, "c": ["u", "v"], "d": [np.nan] * 2, "y": [1, 2]}
    data = DataTable.of(columns, "t", "t")
    assert choose_inputs(data, "y", None) == ["a", "b"]
    assert choose_inputs(data, "y", "b, a,b") == ["b", "a"]
    with pytest.raises(DataError, match="cannot be one of the inputs"):
        choose_inputs(data, "y", ["y"])


def held_out(finished):
    return finished.predictions.to_pandas().query("split == 'test'").row.tolist()


def test_test_rows_never_shape_the_model():
    gappy = np.where(X == 3, np.nan, X)
    runs = [
        studies.run("regression", {"x": gappy, "y": np.where(X > 17, y, X)}, settings=TINY)
        for y in (0, 1e6)
    ]
    assert held_out(runs[0]) == [18, 19, 20]
    assert runs[0].result["dropped_rows"] == 1
    assert runs[0].model == runs[1].model
    assert runs[0].result["test"]["rmse"] == pytest.approx(np.sqrt(np.mean(X[-3:] ** 2)))


def test_test_rows_may_be_random_or_dated():
    data = {"date": [f"{2000 + k // 5}-01-1{k % 5}" for k in range(20)], "x": X, "y": X}
    settings = TINY | {"test_rows": "random"}
    first, second = (studies.run("regression", data, seed=k, settings=settings) for k in (1, 2))
    assert held_out(first) == held_out(second) != [17, 18, 19, 20]
    dated = studies.run("regression", data, train="2000:2001", test="2002", settings=TINY)
    assert (dated.result["train"]["rows"], held_out(dated)) == (10, [11, 12, 13, 14, 15])


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ({"x": X, "y": X}, {"settings": {}}, "--target COLUMN"),
        ({"x": X, "y": X}, {"test": "2002"}, "no column `date`"),
        ({"x": [1, None], "y": [1, 2]}, {}, "too few rows, 1 to train on"),
        ({"x": [1], "y": [1, 2]}, {}, "not a table"),
        (None, {}, "needs a table"),
    ],
)
def test_a_run_that_cannot_start_says_why(data, options, message):
    with pytest.raises((DataError, InputError), match=message):
        studies.run("regression", data, **({"settings": TINY} | options))


def test_predictions_keep_their_rows(tmp_path):
    settings = TINY | {"functions": "exp"}
    studies.run("regression", {"x": X / 10, "y": np.exp(X / 10)}, out=tmp_path, settings=settings)
    table = studies.predict(tmp_path, {"other": ["a"] * 3, "x": [3, None, 1e5]}).to_pydict()
    assert table["predicted"] == pytest.approx([np.exp(3), None, np.exp(X[:16] / 10).mean()])
    assert (table["row"], table["actual"]) == ([1, 2, 3], [None] * 3)
    with pytest.raises(DataError, match="has no column 'x'"):
        studies.predict(tmp_path, {"z": [1]})
