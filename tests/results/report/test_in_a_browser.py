import pytest
from selenium.webdriver import ActionChains, Keys

from evoray.studies import report
from tests.results.report.browser import chromium, screenshot, visit
from tests.results.report.pages import HOSTILE, V1, made_up_sweep

pytestmark = pytest.mark.full

OPEN_ALL = "document.querySelectorAll('details').forEach(each => each.open = true)"
STATION_NAMES = "return [...document.querySelectorAll('.map tbody th')].map(th => th.innerText)"
CUT_OFF = """return [...document.querySelectorAll('svg text')].map(t => t.getBoundingClientRect())
    .filter(box => box.width && (box.left < 0 || box.right > innerWidth)).length"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    """2,100 runs, with names that would be markup."""
    stations = [*HOSTILE, *(f"station {k}" for k in range(36))]
    ratios = {"dgp": 1.1, HOSTILE[0]: 0.97, "rain-gp": 1.2, HOSTILE[-1]: 1.03, "climatology": 1}
    failed = [(HOSTILE[1], "dgp")]
    folder = made_up_sweep(tmp_path_factory.mktemp("large"), stations, ratios, 10, failed=failed)
    return report(folder).path


def require_clean_page(browser):
    """Nothing is loaded, run, refused or wider than the screen."""
    browser.execute_script(OPEN_ALL)
    assert browser.execute_script("return document.documentElement.scrollWidth - innerWidth") <= 0
    assert browser.execute_script(CUT_OFF) == 0
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []
    assert browser.find_elements("css selector", "script, img") == []
    assert browser.get_log("browser") == []


@pytest.mark.parametrize(
    "name", ["run", "guarded/run", "models/smgp", "models/regression", "backtest", "price"]
)
def test_each_kind_of_page_fits_a_phone(browser, name, tmp_path):
    visit(browser, report(V1 / name, tmp_path / "page.html").path, 360)
    require_clean_page(browser)
    assert screenshot(browser).startswith(b"\x89PNG")


def test_a_large_sweep_is_light_and_its_names_stay_text(browser, large):
    assert large.stat().st_size < 3_000_000
    visit(browser, large, 360)
    names = set(browser.execute_script(STATION_NAMES))
    assert len(names) == 42 and set(HOSTILE[:3]) <= names
    require_clean_page(browser)


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    folder, ratios = tmp_path_factory.mktemp("small"), {"dgp": 1.1, HOSTILE[-1]: 0.9}
    return report(made_up_sweep(folder, [*HOSTILE, "station 0"], ratios)).path


def test_the_keyboard_leads_from_the_map_to_a_stations_formulas(browser, small):
    def press(key):
        ActionChains(browser).send_keys(key).perform()
        return browser.switch_to.active_element

    visit(browser, small, 360)
    assert any(press(Keys.TAB).text == "station 0" for _ in range(40))
    section = press(Keys.ENTER)
    assert section.text.startswith("station 0")
    assert (
        0 <= browser.execute_script("return arguments[0].getBoundingClientRect().top", section) < 99
    )
    assert any(press(Keys.TAB).tag_name == "summary" for _ in range(4))
    press(Keys.ENTER)
    root = section.find_element("css selector", "details[open] msqrt")
    assert root.size["width"] > root.find_element("css selector", "*").size["width"] > 0


def test_lines_and_cells_differ_in_more_than_colour(browser, small):
    visit(browser, small)
    browser.execute_script("document.querySelector('#stations details').open = true")
    for legend in browser.find_elements("css selector", "details[open] .legend"):
        marks = legend.find_elements("css selector", "path")
        looks = "stroke-dasharray", "stroke-width", "stroke-linecap"
        assert len({tuple(map(m.value_of_css_property, looks)) for m in marks}) == len(marks) > 1
    better, worse = (browser.find_element("css selector", f".map .s{k}") for k in (2, -2))
    assert better.text[0] + worse.text[0] == "▲▼"
    assert better.value_of_css_property("background-image") == "none"
    assert "gradient" in worse.value_of_css_property("background-image")
    require_clean_page(browser)
