"""Headless Chromium that can open files and reach no host."""

import base64
import contextlib
import os
import shutil

import pytest

_FLAGS = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update", "--no-proxy-server"),
    *("--disable-dev-shm-usage", "--host-resolver-rules=MAP * ~NOTFOUND", "--hide-scrollbars"),
    "--remote-debugging-pipe",
)


@contextlib.contextmanager
def chromium():
    """With both programs named, Selenium does not go looking for them on the network."""
    from selenium import webdriver

    binary, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (binary and driver):
        pytest.skip("needs chromium and chromium-driver: run .ci/system-packages")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    for flag in (*_FLAGS, *["--no-sandbox"] * (os.geteuid() == 0)):
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        yield browser


def visit(browser, path, width=1100):
    screen = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    browser.get("about:blank")
    browser.get(path.as_uri())


def screenshot(browser, top=0, height=800, grey=False):
    """A PNG of part of the page. With `grey`, as someone without colour vision sees it."""
    vision = {"type": "achromatopsia" if grey else "none"}
    browser.execute_cdp_cmd("Emulation.setEmulatedVisionDeficiency", vision)
    width = browser.execute_script("return innerWidth")
    clip = {"x": 0, "y": top, "width": width, "height": height, "scale": 1}
    options = {"clip": clip, "captureBeyondViewport": True}
    return base64.b64decode(browser.execute_cdp_cmd("Page.captureScreenshot", options)["data"])
