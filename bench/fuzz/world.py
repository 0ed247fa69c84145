"""The small engine that packets and queries are sent to."""

import keynet
from bench.fuzz.sanitizers import ROOT

PAPERS = ROOT / "docs" / "examples" / "papers"


def create(directory):
    engine = keynet.init(directory, PAPERS / "ontology.yaml")
    engine.add(PAPERS / "labels.jsonl")
    values = ["2020-02-29", "1999-12-31T23:59:59+01:00", -2.5, 1e300, True, "Straße", "a" * 300]
    vertices = [{"id": str(i), "type": "Name", "value": each} for i, each in enumerate(values)]
    engine.add([{"id": "values", "vertices": vertices}])
    return engine
