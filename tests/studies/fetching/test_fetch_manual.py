"""The README's real city and the page on fetching, as written."""

import re
import shlex

from evoray.studies.fetching.cities import WITHOUT_ENTRY
from tests.cli.commands import invoke
from tests.plugins.test_tutorial import blocks
from tests.studies.fetching.mirror import ATLANTA, dly
from tests.studies.prices.test_manual import DOCS, follow
from tests.studies.specimens import TINY


def test_the_readme_goes_from_a_city_to_a_price(mirror):
    mirror.files[f"/daily/all/{ATLANTA}.dly"] = dly(first="2000-01", last="2025-12")
    readme = blocks((DOCS.parent / "README.md").read_text("utf-8"))
    [lines] = [text.splitlines() for _, text in readme if "evoray fetch" in text]
    fetch, run, price = (shlex.split(line)[1:] for line in lines)
    small = [f"--set={name}={value}" for name, value in TINY.items()]
    done = [invoke(*fetch), invoke(*run, *small), invoke(*price)]
    assert [each.exit_code for each in done] == [0, 0, 0], [each.stderr for each in done]
    assert done[0].stdout.strip() in set(run) & set(price)
    assert "10-year burn" in done[2].stdout


def test_the_page_can_be_followed_and_names_the_cities_without_an_entry(mirror):
    listed, paths = follow("fetch.md")
    assert re.search(rf"^atlanta +{ATLANTA} +yes", listed, re.MULTILINE)
    assert len(paths.splitlines()) == len(mirror.asked) == 2
    page = (DOCS / "fetch.md").read_text("utf-8").lower().translate(str.maketrans("öá ", "oa-"))
    assert [name for name in WITHOUT_ENTRY if name not in page] == []
