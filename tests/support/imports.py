"""A database after its import into a new engine, for tests to look at."""

import tempfile

import keynet
from keynet.client.readers.databases import read_database
from keynet.ontology.names import fold


def facts(label):
    """Each edge's relation, with the instances or values that it leads to."""
    ends = {each["id"]: each.get("instance", each.get("value")) for each in label["vertices"]}
    found = {}
    for edge in label["edges"]:
        assert ends[edge["source"]] == label["id"]
        name = f"{edge['type']}[{edge['index']}]" if "index" in edge else edge["type"]
        found.setdefault(name, []).append(ends[edge["target"]])
    return {name: each[0] if len(each) == 1 else each for name, each in found.items()}


class Import:
    """Also checks that the engine keeps all rows and relations apart, and takes them twice."""

    def __init__(self, database, **options):
        self.notices = []
        first, *entries = read_database(database, notify=self.notices.append, **options)
        self.relations = first.relations
        given = [entry.label for entry in entries]
        instances = {v["instance"] for each in given for v in each["vertices"] if "instance" in v}
        with tempfile.TemporaryDirectory() as folder, keynet.init(f"{folder}/data") as engine:
            added = engine.add([first, *entries], extend=True)
            assert (added.added, added.new_instances) == (len(entries), len(instances))
            again = engine.add([first, *entries], extend=True)
            assert (again.replaced, again.new_instances, again.notices) == (len(entries), 0, ())
            self.labels = {label["id"]: label for label in engine.export()}
            admitted = {fold(each["name"]) for each in engine.ontology()["relations"]}
        assert admitted == set(map(fold, self.relations))
        assert admitted >= {fold(edge["type"]) for each in given for edge in each["edges"]}
        self.rows = {key: facts(label) for key, label in self.labels.items()}

    def noticed(self, text):
        return sum(text in notice for notice in self.notices)
