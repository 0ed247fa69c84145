import pytest
from processes import serve

import keynet


@pytest.fixture
def lab(tmp_path):
    """An engine with no ontology."""
    with keynet.init(tmp_path / "lab") as engine:
        yield engine


@pytest.fixture(params=["directory", "served"])
def either(request, tmp_path, lab):
    if request.param == "directory":
        yield lab
    else:
        with serve(tmp_path / "lab", 1) as server, keynet.connect(server.address) as remote:
            yield remote
