"""Reading a report back, and folders to make one of."""

import base64
import copy
import csv
import io
import json
import re
import shutil
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from evoray.results.journal import journal_line, read_journal
from evoray.storage.documents import with_header
from evoray.studies import report

V1 = Path(__file__).parents[2] / "fixtures" / "v1"
HOSTILE = [
    '<img src=x onerror="document.title=1">',
    "</style></title><script>document.title=1</script>",
    "=SUM(A1:A9)",
    "a;@b\u202e\x1b",
    "{{ 7 * 7 }} & 'quoted' $(word)",
    "long" * 40,
]
READING = {"units": "in", "date_format": "dmy", "column": "prcp=Caught", "missing": "7"}


class Read(HTMLParser):
    """A folder's report as a tree of elements."""

    def __init__(self, folder, out=None):
        super().__init__()
        self.path, self._tree = report(folder, out).path, ElementTree.TreeBuilder()
        self.feed(self.path.read_text("utf-8"))
        self.root = self._tree.close()
        self.answer = self.text("answer")
        self.warnings = [words(each) for each in self.part("top").iterfind("ul/li")]
        self.is_partial = self.answer.startswith("So far")

    def handle_starttag(self, tag, attributes):
        if tag not in ("meta", "link"):
            self._tree.start(tag, dict(attributes))

    def handle_endtag(self, tag):
        assert self._tree.end(tag).tag == tag

    def handle_data(self, text):
        self._tree.data(text)

    def part(self, anchor):
        [found] = self.root.findall(f".//*[@id='{anchor}']")
        return found

    def text(self, anchor):
        return words(self.part(anchor))

    def rows(self, anchor):
        return [[words(cell) for cell in row] for row in self.part(anchor).findall(".//tbody/tr")]

    def code(self):
        """The texts to copy for a rerun."""
        return [each.text for each in self.part("rerun").iter("pre")]

    def export(self, name):
        link = self.root.find(f".//a[@download='{name}']")
        text = base64.b64decode(link.get("href").partition(",")[2]).decode("utf-8-sig")
        return list(csv.DictReader(io.StringIO(text)))


def words(element):
    return " ".join("".join(element.itertext()).split())


def numbers(text):
    """The numbers with decimals in a sentence."""
    found = re.findall(r"[−-]?[0-9,]+\.[0-9]+", text)
    return [float(each.replace(",", "").replace("−", "-")) for each in found]


def claimed(answer):
    """What an answer claims of the baseline: "better", "worse" or nothing."""
    return "better" if " beats " in answer else "worse" if " worse " in answer else ""


def copied(name, tmp_path):
    return shutil.copytree(V1 / name, tmp_path / "copy")


def edit(path, change):
    document = json.loads(path.read_text())
    change(document)
    path.write_text(json.dumps(document))


def two_gauges(folder):
    """A file of stations A and B that needs the options of `READING`."""
    days, random = (
        pd.date_range("2008", "2013-12-31").strftime("%d/%m/%Y"),
        np.random.default_rng(1),
    )
    tables = [
        pd.DataFrame({"station": name, "date": days, "Caught": random.random(len(days)).round(2)})
        for name in "AB"
    ]
    tables[1].loc[900, "Caught"] = 7
    pd.concat(tables).to_csv(folder / "gauges.txt", index=False, float_format="%g")
    return folder / "gauges.txt"


def made_up_sweep(folder, stations, ratios, seeds=1, noise=0.03, failed=(), missing=()):
    """A journal in which each model's error is its ratio to the baseline's, times noise.

    Every run's folder is a link to the stored DGP run. `failed` and `missing` hold pairs of a
    station and a model.
    """
    pattern, random = next(read_journal(V1 / "sweep")), np.random.default_rng(1)
    (folder / "runs").mkdir(parents=True)
    lines = [with_header("journal", {})]
    for station in stations:
        for model, ratio in ratios.items():
            local = ratio * np.exp(noise * random.normal()) if ratio != 1 else 1
            for seed in range(1, seeds + 1) if (station, model) not in missing else ():
                entry, place = copy.deepcopy(pattern), f"runs/{len(lines)}"
                row = entry["row"]
                row |= {"station": station, "model": model, "seed": seed, "folder": place}
                row["preset"] = None
                row |= {"test_rmse": local * row["test_baseline_rmse"], "train_rmse": 50.0 - seed}
                if (station, model) in failed:
                    row |= {"status": "failed", "error": f"{station} has no rain."}
                    del entry["result"]
                (folder / place).symlink_to(V1 / "run")
                lines.append(entry)
    (folder / "journal.jsonl").write_bytes(b"".join(map(journal_line, lines)))
    return folder
