import time
from dataclasses import asdict

import pytest

from keynet.node.routes.router import Router
from keynet.patterns.parser.statements import parse_definitions


@pytest.fixture
def router_of():
    """A function that asks for routes on one graph, under some definitions."""

    def of(graph, definitions=""):
        router, defined = Router(), parse_definitions(definitions)

        def route(source, target, seconds=60, **options):
            deadline = time.monotonic() + seconds
            found = router.route(
                1, lambda: graph, "roads", source, target, defined, deadline=deadline, **options
            )
            return asdict(found)

        return route

    return of
