import gc
import os
import sys
from pathlib import Path

import pytest
import worlds
from hypothesis import HealthCheck, settings

import keynet

sys.path.append(str(Path(__file__).resolve().parents[1]))  # bench/ is not installed
from bench import datasets

#: In CI, a test that uses one of these fixtures may not skip.
REQUIRED_IN_CI = {"real_data", "hpo", "release"}

os.environ.setdefault(
    "PYTHONWARNINGS", "error::DeprecationWarning,error::PendingDeprecationWarning"
)
# Every process that imports NumPy would start threads, which spin for a while.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The longest tests are in this folder itself. They go first, so that no worker ends alone."""
    items.sort(key=lambda item: item.path.parent != Path(__file__).parent)


def pytest_collection_finish():
    """Spare the collector of cycles all that has been imported, and run it as the command does."""
    gc.freeze()
    gc.set_threshold(100_000, 20, 100)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    is_required = os.environ.get("CI") == "true" and REQUIRED_IN_CI & {*item.fixturenames}
    if is_required and report.skipped and not hasattr(report, "wasxfail"):
        *_, reason = report.longrepr
        report.outcome, report.longrepr = "failed", f"With CI=true this test must run. {reason}"
    return report


class RealData:
    """`real_data / "roads/rome99.gr"` is that file's path. If it is absent, the test skips."""

    def __truediv__(self, name):
        path = datasets.data_folder() / name
        if not path.exists():
            pytest.skip(f"{path} is absent: see docs/benchmarks.md, and set KEYNET_DATA")
        return path


@pytest.fixture(scope="session")
def real_data():
    return RealData()


@pytest.fixture(scope="session")
def hpo():
    """The folder that holds hp.obo and phenotype.hpoa."""
    return datasets.hpo_folder()


@pytest.fixture(autouse=True)
def private_cache(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.getbasetemp() / "cache"))


@pytest.fixture
def directory(tmp_path):
    """A data directory with the garden ontology and no labels."""
    keynet.init(tmp_path / "data", worlds.ONTOLOGY).close()
    return tmp_path / "data"


@pytest.fixture
def engine(directory):
    with keynet.open(directory) as opened:
        yield opened
