import pytest
from processes import serve

import keynet


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    """A served engine with no ontology, which a module's tests share."""
    folder = tmp_path_factory.mktemp("served") / "data"
    keynet.init(folder).close()
    with serve(folder, 1) as server:
        yield server.address
