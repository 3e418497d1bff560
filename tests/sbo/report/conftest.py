import shutil
from dataclasses import replace

import pandas as pd
import pytest

from sbo.campaign.run import run_campaign
from sbo.report.outputs import write_results

LINE = """
frequency = "1.1 GHz"
band = ["1.05 GHz", "1.15 GHz"]

[array]
element = "isotropic"
count = 6
spacing = "0.5 wavelengths"

[beams]
theta_deg = [0, 10, 25]
goal = "gain"
control = "amplitude-phase"
nulls = [{ theta_deg = -50, depth_db = 30 }]
tolerance = { amplitude_db = 0.3, phase_deg = 3, trials = 50 }

[feed]
substrate = { laminate = "RO4003C", thickness = "32 mil" }
centre = { max_sll_db = -40 }
"""
PLANAR = """
frequency = "10 GHz"

[array]
element = "isotropic"
count = [6, 4]
spacing = "0.5 wavelengths"

[beams]
theta_deg = 30
phi_deg = [60, 200]
control = "amplitude-phase"
max_gain_loss_db = 1
"""
BROWSER_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="session")
def campaign_of(tmp_path_factory):
    def run(text):
        folder = tmp_path_factory.mktemp("project")
        (folder / "project.toml").write_text(text, encoding="utf-8")
        return run_campaign(folder / "project.toml", cache=folder / "cache")

    return run


@pytest.fixture(scope="session")
def written(tmp_path_factory):
    def write(result):
        out = tmp_path_factory.mktemp("out")
        write_results(result, out)
        return out

    return write


@pytest.fixture(scope="session")
def line(campaign_of):
    """A band, a null, a tolerance study, a feed that misses its limit, and a measurement."""
    ports = pd.DataFrame(
        {
            "port": [1, 2, 3],
            "frequency_hz": 1.1e9,
            "gain_offset_db": [0.5, -0.2, -0.3],
            "phase_offset_deg": float("nan"),
        }
    )
    return replace(campaign_of(LINE), extra_tables={"measured_ports": ports})


@pytest.fixture(scope="session")
def planar(campaign_of):
    return campaign_of(PLANAR)


@pytest.fixture(scope="session")
def out_of(request, written):
    """The written results of a campaign's fixture, by that fixture's name."""
    folders = {}

    def folder(name):
        if name not in folders:
            folders[name] = written(request.getfixturevalue(name))
        return folders[name]

    return folder


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        pytest.skip("no Chromium is on PATH")
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver:
        chromium = driver.chromium.launch(executable_path=program, args=BROWSER_FLAGS)
        yield chromium
        chromium.close()


@pytest.fixture
def visit(browser):
    """Opens a report. The test fails if the page complains, or asks for anything but itself."""
    page, trouble = browser.new_page(viewport={"width": 1200, "height": 900}), []
    page.set_default_timeout(120_000)
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(str(error)))
    own = ("data:", "report.html")
    page.on(
        "request",
        lambda sent: sent.url.startswith(own) or sent.url.endswith(own) or trouble.append(sent.url),
    )

    def open_report(out):
        page.goto((out / "report.html").as_uri())
        return page

    yield open_report
    page.close()
    assert not trouble
