"""`parflow view`: what the page holds, and what a browser makes of it."""

import io
import json
import os
import re
import shutil
import time
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

import parflow
from parflow.cli.main import main
from support import MMHG, WINDKESSEL, fork, pulse, vessel

HOSTILE = "</script><b>$code &amp; <!--<script><img src=x onerror=alert(1)>"
NAMES = ["parent", HOSTILE, "right"]
FLAGS = [
    "--headless=new",
    *["--no-sandbox"] * (os.geteuid() == 0),
    "--disable-dev-shm-usage",
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--use-angle=swiftshader",
    "--enable-unsafe-swiftshader",
    "--force-prefers-reduced-motion",
    "--window-size=1200,800",
]
END = "\ue010"  # the key, as WebDriver names it
PLACES = {"<b>in": (0, 0), 1: (0.1, 0), 2: (0.18, 0.06), 3: (0.18, -0.06)}


def hostile_fork():
    network = {
        "vessel": [vessel(NAMES[0], "<b>in", 1), vessel(HOSTILE, 1, 2, radius=0.004), vessel("right", 1, 3)],
        "outlet": [{"node": 2} | WINDKESSEL | {"r2": 3e9}, {"node": 3} | WINDKESSEL],
        "inlet": [pulse("<b>in", period=0.5)],
        "node": [{"node": node, "x": x, "y": y} for node, (x, y) in PLACES.items()],
        "run": {"cycles": 3, "start": "periodic"},
    }
    return parflow.build_case(network, "<b>title")


def scene_in(path):
    return json.loads(re.search(r'<script id="scene"[^>]*>(.*?)</script>', Path(path).read_text("utf-8"))[1])


def test_a_case_without_coordinates_is_laid_out_with_its_ends(cli):
    assert "layout is automatic" in cli("view", "adan56").out
    scene = scene_in("adan56.html")
    assert (len(scene["names"]), len(scene["inlets"]), len(scene["outlets"])) == (77, 1, 31)


def test_a_large_network_is_thinned_to_its_widest_and_says_so(cli):
    result = parflow.simulate(fork(), "fork.h5")
    assert "Thinned to the widest 2 of 3" in cli("view", result.path, "--most-vessels", 2).out
    scene = scene_in("fork.html")
    assert scene["names"] == ["parent", "left"]
    assert scene["notes"][0].startswith("Thinned")


def test_a_page_replaces_nothing_unasked(cli):
    Path("carotid.html").write_text("mine")
    assert "--force" in cli("view", "carotid", code=2).err
    assert ".html" in cli("view", "carotid", "-o", "carotid.h5", code=2).err
    assert Path("carotid.html").read_text() == "mine"


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return parflow.simulate(hostile_fork(), tmp_path_factory.mktemp("page") / "fork.h5")


@pytest.fixture(scope="module")
def chromium():
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    for flag in FLAGS:
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver


class Page:
    def __init__(self, driver):
        self.driver = driver

    def open(self, source):
        assert main(["view", str(source), "-o", "page.html"]) == 0
        self.driver.get(Path("page.html").absolute().as_uri())
        self.wait_until(lambda: self.is_drawn().mean() > 0.003)

    def __getitem__(self, selector):
        return self.driver.find_element("css selector", selector)

    def wait_until(self, holds):
        deadline = time.monotonic() + 60
        while not holds():
            assert time.monotonic() < deadline
            time.sleep(0.1)

    def pixels(self):
        return imread(io.BytesIO(self["#network"].screenshot_as_png))[..., :3]

    def is_drawn(self):
        """Text and background are grey."""
        return np.ptp(self.pixels(), axis=2) > 0.15

    def click(self, across, down):
        """At these shares of the box around what is drawn."""
        from selenium.webdriver import ActionChains

        rows, columns = np.nonzero(drawn := self.is_drawn())
        x, y = columns.min() + across * np.ptp(columns), rows.min() + down * np.ptp(rows)
        offset = round(x - drawn.shape[1] / 2), round(y - drawn.shape[0] / 2)
        ActionChains(self.driver).move_to_element_with_offset(self["#network"], *offset).click().perform()

    def curve(self, quantity):
        points = self[f"figure[data-quantity={quantity}] polyline"].get_dom_attribute("points")
        return np.array([point.split(",") for point in points.split()], float).T

    def requests(self):
        events = [json.loads(entry["message"])["message"] for entry in self.driver.get_log("performance")]
        return {one["params"]["request"]["url"] for one in events if one["method"] == "Network.requestWillBeSent"}


@pytest.fixture
def page(chromium):
    """Whatever a test does, the page must log no error and ask for nothing but itself."""
    (page := Page(chromium)).requests()
    yield page
    assert [entry for entry in chromium.get_log("browser") if entry["level"] == "SEVERE"] == []
    assert {url for url in page.requests() if not url.startswith("data:")} == {Path("page.html").absolute().as_uri()}


@pytest.mark.browser
def test_a_click_shows_that_vessels_name_as_text_and_its_curves(page, result):
    page.open(result.path)
    for name, place in zip(NAMES, [(0.25, 0.5), (0.77, 0.26), (0.77, 0.74)], strict=True):
        page.click(*place)
        page.wait_until(lambda name=name: page["#name"].text == name)
        times, pressure, flow, area = result.waveform(name)
        radius = np.sqrt(area / np.pi)
        expected = {"Pressure [mmHg]": pressure / MMHG, "Flow [mL/s]": 1e6 * flow}
        expected |= {"Velocity [cm/s]": 100 * flow / area, "Shear [Pa]": 4 * 4e-3 * abs(flow) / area / radius}
        for caption, values in expected.items():
            at, shown = page.curve(quantity := caption.split()[0])
            assert page[f"figure[data-quantity={quantity}] span"].text == caption
            assert shown == pytest.approx(np.interp(at, times - times[0], values), abs=1e-3 * np.ptp(values))
    assert (page.driver.title, page["h1"].text) == (result.case.name,) * 2
    assert page.driver.find_elements("css selector", "b, img") == []


@pytest.mark.browser
def test_the_beat_plays_and_the_colours_follow_the_quantity(page, result):
    page.open(result.path)
    first, drawn = page.pixels(), page.is_drawn()
    assert page["#legend-name"].text == "Pressure [mmHg]"
    page["#quantity"].send_keys("Flow")
    page.wait_until(lambda: abs(page.pixels() - first)[drawn].mean() > 0.02)
    assert page["#legend-name"].text == "Flow [mL/s]"
    still = page.pixels()
    page["#play"].click()
    page.wait_until(lambda: abs(page.pixels() - still)[drawn].mean() > 0.1 and page["#clock"].text != "0.000 s")


@pytest.mark.browser
def test_a_case_shows_its_inlet_in_red_and_its_outlets_in_blue(page):
    page.open(parflow.save_case(hostile_fork(), "case"))
    pixels = 255 * page.pixels()
    inlet, outlets = (np.nonzero(abs(pixels - rgb).max(axis=2) < 3) for rgb in ([224, 49, 49], [28, 126, 214]))
    assert inlet[1].max() < 0.15 * pixels.shape[1] < 0.85 * pixels.shape[1] < outlets[1].min()
    assert outlets[0].min() < inlet[0].min() < outlets[0].max()
    page["#search input"].send_keys("PAR\n")
    assert page["#facts"].text.startswith("From node <b>in (inlet) to 1\nLength 100 mm")


@pytest.mark.browser
def test_a_throat_between_the_probes_has_the_highest_shear(page):
    """Half the radius is eight times the shear, which is the top of the legend, and yellow."""
    ends = {"inlet": [{"node": 0, "flow": 1e-6}], "outlet": [{"node": 1, "p_out": 0}], "run": {"t_end": 0.02}}
    ends["node"] = [{"node": 0, "x": 0, "y": 0}, {"node": 1, "x": 0.1, "y": 0}]
    case = parflow.build_case({"vessel": [vessel("tube", 0, 1, 0.1, radius=0.002, e_inf="rigid")]} | ends)
    case.set_profile("tube", [0, 0.2, 0.25, 0.3, 1], radius=[0.002, 0.002, 0.001, 0.002, 0.002])
    page.open(parflow.simulate(case, "tube.h5").path)
    assert scene_in("page.html")["quantities"][3]["high"] == pytest.approx(4 * 4e-3 * 1e-6 / np.pi / 1e-9, rel=0.02)
    page["#quantity"].send_keys("Shear")
    page["#frame"].send_keys(END)

    def yellow():
        return np.flatnonzero((page.pixels() @ [1, 1, -2] > 1.3).any(axis=0))

    page.wait_until(lambda: 0 < len(yellow()) < 150)
    drawn = np.flatnonzero(page.is_drawn().any(axis=0))
    assert (yellow().mean() - drawn.min()) / np.ptp(drawn) == pytest.approx(0.25, abs=0.03)
