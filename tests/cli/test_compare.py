"""What `evoray compare` prints."""

import csv
import io
import json

import pytest

from tests.cli.commands import invoke

NAMES = ["=1+1", "a;@b", r"\input{x}_&%$#~^", "[2] red\x1b[31m"]


@pytest.fixture
def table(tmp_path):
    rows = [["city", *NAMES], *([f"-c{k}", 1, 2, 3, 4] for k in range(70)), ["gap", 1, 2, 3, ""]]
    with (tmp_path / "t.csv").open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    return tmp_path / "t.csv"


def test_json_has_the_promised_keys(table):
    found = json.loads(invoke("compare", table, "--json").stdout)
    assert found["mean_ranks"] == dict(zip(NAMES, [1, 2, 3, 4], strict=True))
    assert 0 < found["friedman_p"] < 1e-40 and found["format_version"] == 1
    assert {"p", "holm_p", "hommel_p"} <= found["post_hoc"][NAMES[1]].keys()


def test_text_starts_with_the_warnings(table):
    text = invoke("compare", table).stdout
    assert text.startswith("Warning:") and "284" in text.splitlines()[0]
    assert "\x1b" not in text and "10 more" in text and "--table scores" in text
    assert "-c69" in invoke("compare", table, "--table=scores").stdout


def test_csv_holds_no_formula(table):
    result = invoke("compare", table, "--csv", "--baseline", NAMES[0])
    rows = list(csv.DictReader(io.StringIO(result.stdout)))
    assert [row["model"] for row in rows[:2]] == ["'=1+1", "a;'@b"]
    assert (rows[1]["skill"], rows[1]["control"], rows[3]["missing"]) == ("-1.0", "'=1+1", "1")
    assert "1 is missing" in result.stderr
    scores = invoke("compare", table, "--csv", "--table=scores").stdout
    assert scores.startswith("data_set,'=1+1,") and "\n'-c0,1.0," in scores


def test_latex_holds_no_command_of_the_users(table):
    text = invoke("compare", table, "--latex", "--table=ranks").stdout
    assert r"\textbackslash{}input\{x\}\_\&\%\$\#\textasciitilde{}\textasciicircum{} & 3.00" in text
    assert "\n{[}2] red" in text and r"$\times 10^{-" in text and "1 is missing" in text
    rows = [line for line in text.splitlines() if line.endswith(r"\\")]
    assert len(rows) == 5 and len({row.count(" & ") for row in rows}) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--json", "--csv"], "--latex"),
        (["--table=score"], "'scores'"),
        (["--table=t-tests"], "--t-test"),
        (["--only=dgp"], "KEY=VALUE"),
        (["--climate=nowhere"], "nowhere"),
    ],
)
def test_bad_options(table, options, message):
    result = invoke("compare", table, *options)
    assert (result.exit_code, result.stdout) == (2, "") and message in result.stderr


def test_missing_marks_a_score_as_missing(tmp_path):
    (tmp_path / "t.csv").write_text("city,svr,knn\na,1,2\nb,-99,4\n")
    found = json.loads(invoke("compare", tmp_path / "t.csv", "--missing=-99", "--json").stdout)
    assert found["left_out"] == {"b": ["svr"]}


def test_two_stations_are_too_few_for_a_correlation(tmp_path):
    scores, climate = tmp_path / "scores.csv", tmp_path / "climate.csv"
    scores.write_text("city,svr,knn\na,1,2\nb,2,4\n")
    climate.write_text("city,height\na,10\nb,20\n")
    result = invoke("compare", scores, "--climate", climate)
    assert result.exit_code == 0 and "three stations" in result.stdout


@pytest.mark.parametrize(
    ("text", "lost"),
    [
        ("city,svr,knn\na,1,Failed\nb,2,4\n", "a,,knn,failed,1,,"),
        ("model,a,b\nsvr,1,2\nknn,failed,4\n", "a,,knn,failed,1,,"),
        (
            "city,model,rmse,status,error\n"
            "a,svr,1,ok,\na,knn,,crashed,=no memory\nb,svr,2,ok,\nb,knn,4,ok,\n",
            "a,,knn,failed,1,,'=no memory",
        ),
    ],
)
def test_a_tables_failed_run_is_shown_as_failed(tmp_path, text, lost):
    (tmp_path / "t.csv").write_text(text)
    result = invoke("compare", tmp_path / "t.csv", "--table=lost", "--csv")
    assert result.stdout.splitlines()[1:] == [lost] and "1 failed and 0" in result.stderr
