import os
import signal
from pathlib import Path

# Tests run side by side, so each keeps to one thread. This must precede numpy's import.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(name, "1")

# A shell's background job ignores Ctrl-C, and so would the processes that the tests interrupt.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)

import pytest  # noqa: E402
from hypothesis import settings  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of outside reference data, which is not part of the project."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the reference data in ../shared is absent")
    return folder


@pytest.fixture(scope="session")
def kept_cache(tmp_path_factory):
    """One store for the whole test run, which parallel workers share too.

    SBO_TEST_CACHE names one that outlasts the run.
    """
    if folder := os.environ.get("SBO_TEST_CACHE"):
        return Path(folder)
    base = tmp_path_factory.getbasetemp()
    return (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "kept-cache"


@pytest.fixture(scope="session")
def small_project(tmp_path_factory):
    """The paper's whole workflow, on four patches and the cheapest meshes."""
    path = tmp_path_factory.mktemp("small") / "small.toml"
    text = (Path(__file__).parents[1] / "projects/four-patches.toml").read_text("utf-8")
    path.write_text(text.replace('"medium"', '"sketch"').replace('"fine"', '"coarse"'), "utf-8")
    return path


@pytest.fixture(scope="session")
def small_campaign(small_project, kept_cache):
    from sbo.campaign.run import run_campaign

    return run_campaign(small_project, cache=kept_cache)


@pytest.fixture(scope="session")
def cheap_campaign(small_project, kept_cache):
    from sbo import load_project
    from sbo.campaign.run import run_campaign
    from tests.cheapest import CHEAPEST

    return run_campaign(load_project(small_project, CHEAPEST), cache=kept_cache)
