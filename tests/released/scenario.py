"""Uses every method of an engine through the public API, and prints the answers as JSON.

The release's interpreter and today's both run this script, so it may use only what was released.

    scenario.py create FOLDER           make FOLDER/data and FOLDER/backup, and read them
    scenario.py embedded FOLDER         read FOLDER/data
    scenario.py writes FOLDER           read it, write to it and read it again
    scenario.py served FOLDER ADDRESS   the same through both clients, with any keys in FOLDER
"""

import asyncio
import dataclasses
import inspect
import json
import os
import sqlite3
import sys
from collections.abc import AsyncIterable, Iterator
from contextlib import closing
from pathlib import Path
from random import Random

import keynet

EXAMPLES = Path(__file__).resolve().parents[2] / "docs" / "examples"
QUERY = "(Transformation) -[output]-> (C*) -[runs on]-> ()"
DEFINITIONS = """
template paper(?work, ?how) :- (?work Process) -[uses]-> (?how Technique).
(?t Recent) :- ?t.published >= 1990.
"""
#: Enough labels for the index to be written to files.
GENERATED = 600
#: A label with this much text needs several parts of an upload, a backup and an export.
PADDING_CHARS = 600_000
#: `edges` promises only an iterator, whatever more it gives.
EDGE_COLUMNS = ("source", "relation", "index", "target")


def generated(number):
    rng = Random(number)
    vertices = [
        {"id": "t", "type": rng.choice(["Process", "Transformation", "Optimization"])},
        {"id": "out", "instance": rng.choice(["cs:c", "cs:cstar", "cs:fortran", "cs:sql"])},
        {"id": "how", "instance": rng.choice(["cs:dp", "cs:greedy", "cs:memo"])},
        {"id": "year", "type": "Year", "value": rng.randint(1950, 1989)},
    ]
    relations = {"out": "output", "how": "uses", "year": "published"}
    edges = [{"source": "t", "type": name, "target": end} for end, name in relations.items()]
    return {"id": f"g{number}", "title": f"Étude {number}", "vertices": vertices, "edges": edges}


def create(folder):
    """A directory with every kind of thing, an index in files and a tail, and an edge index."""
    with keynet.init(folder / "data", EXAMPLES / "papers" / "ontology.yaml") as engine:
        engine.add(map(generated, range(GENERATED)))
        engine.add(EXAMPLES / "papers" / "labels.jsonl")
        engine.remove(["g1", "g2"])
        engine.add_graph("county", EXAMPLES / "roads.csv", undirected=True)
        engine.define(DEFINITIONS)
        engine.backup(folder / "backup")


def as_json(value):
    if isinstance(value, keynet.KeynetError):
        public = next(each for each in type(value).__mro__ if each.__name__ in keynet.__all__)
        fields = "message", "mend", "source", "line", "further"
        return {"error": public.__name__} | {name: as_json(getattr(value, name)) for name in fields}
    if dataclasses.is_dataclass(value):
        return {each.name: as_json(getattr(value, each.name)) for each in dataclasses.fields(value)}
    if isinstance(value, keynet.Result):
        return as_json(value._asdict())
    if isinstance(value, dict):
        return {key: as_json(each) for key, each in value.items()}
    return list(map(as_json, value)) if isinstance(value, list | tuple) else value


class Recording:
    """Calls an engine's methods, and keeps each answer under its number and the method's name."""

    def __init__(self, engine):
        self._engine, self.answers = engine, {}

    async def __call__(self, method, /, *arguments, **options):
        answer = await self._settled(getattr(self._engine, method)(*arguments, **options))
        self.answers[f"{len(self.answers)} {method}"] = answer
        return answer

    async def refused(self, method, /, *arguments, **options):
        try:
            await self(method, *arguments, **options)
        except keynet.KeynetError as error:
            self.answers[f"{len(self.answers)} {method} refused"] = as_json(error)
        else:
            raise AssertionError(f"{method}{arguments} was not refused")

    async def _settled(self, value):
        """What a method of either client gives, read to its end, as JSON."""
        if inspect.isawaitable(value):
            value = await value
        if not isinstance(value, AsyncIterable | Iterator):
            return as_json(value)
        is_async = isinstance(self._engine, keynet.AsyncEngine)
        items = [each async for each in value] if is_async else list(value)
        if not isinstance(value, keynet.Matches) or value.variables == EDGE_COLUMNS:
            return as_json(items)
        rows = sorted(map(json.dumps, items))
        return as_json([value.variables, rows, value.complete, value.notices])


async def reads(call):
    await call("search", QUERY)
    await call("search", QUERY, top=60, explain=True, broaden=0.5, slope=0.8)
    await call("search", "(Process) -[uses]-> (DP)", exact=True, top=20)
    await call("search", generated(7))
    await call("search_many", [QUERY, "(Fortrun)", generated(8)], top=3)
    await call("similar", "pooq", top=4, explain=True)
    await call("get", "pooq")
    await call("export")
    await call("ontology")
    await call("ontology", instances=False)
    await call("look_up", "DP")
    await call("match", "(?t Recent) -[uses]-> (?how)")
    await call("match", "(?t) -[output]-> (?l), (?l) -[runs on]-> (?m)", each=True, timeout=60)
    await call("match", "(?a) -[?r]-> (?b)", graph="pooq", limit=100)
    await call("match", "paper", bind={"how": "cs:memo"})
    # The answer to this one has several pages.
    await call("match", "(?t Process), (?other) -[published]-> (?year), ?year = 1989")
    await call("edges", "pooq#t", "uses")
    await call("edges", None, None, "Cole", graph="county", limit=10)
    await call("definitions")
    await call("graphs")
    await call("get_graph", "county")
    await call("route", "county", "Ashby", "Fenwick")
    await call("route", "county", "Ashby", "Fenwick", where="kind != ferry", approximate=True)
    await call("check")
    status = await call("status")
    # These differ from run to run, so only their names are compared.
    for each in status, *status.get("nodes", ()):
        varying = {"address", "machine", "counters", "latency", "memory_bytes", "index_bytes"}
        each.update(dict.fromkeys(varying & each.keys()))

    await call.refused("search", "(Transformation) -[outptu]-> ()")
    await call.refused("search", "(Fortrun)")
    await call.refused("search", QUERY, top=0)
    await call.refused("get", "absent")
    await call.refused("look_up", "Fortrun")
    await call.refused("match", "(?a) -[outptu]-> (?b)")
    await call.refused("route", "county", "Ashby", "Nowhere")


async def writes(call, folder, name):
    """`name` keeps what the ontology gains apart from what it has gained in an earlier run."""
    await call("add", [generated(n) | {"text": "x" * PADDING_CHARS} for n in (0, GENERATED)])
    await call("export")
    await call("backup", folder / f"{name}.backup")
    await call("add", keynet.read_labels(EXAMPLES / "photos.csv"), extend=True)
    await call("remove", ["g0", "g3", f"g{GENERATED}"])
    await call("build", "paper", [{"work": f"{name} work", "how": "cs:dp"}])
    await call("build", "paper", {"work": f"{name} draft", "how": "cs:memo"}, graph="drafts")
    await call("define", f"(?t) -[{name} rival]-> (?u) :- ?t.uses = ?u.uses, ?u.published > 2000")
    await call("match", f"(?t Recent) -[{name} rival]-> (?u)")
    await call("undefine", f"{name} rival")
    age = {"add": f"(?t) -[{name} age]-> (?age)", "extend": True}
    await call("modify", "(?t Recent), ?age = 2026 - ?t.published", **age, dry_run=True)
    await call("modify", "(?t Recent), ?age = 2026 - ?t.published", **age)
    await call("modify", "(?t) -[uses]-> (?how)", remove="(?t) -[uses]-> (?how)", graph="greedy")
    await call("get", "greedy")
    await call("add_graph", "town", EXAMPLES / "roads.csv")
    await call("add_graph", "town", EXAMPLES / "roads.csv", append=True, undirected=True)
    await call("import_db", database(folder, name))
    addition = {"types": [{"name": f"{name} compiler", "parents": ["Transformation"]}]}
    await call("update_ontology", addition, dry_run=True)
    await call("update_ontology", addition)
    await call("search", f"({name} compiler)")
    await call("graphs")

    await call.refused("add", [generated(5), {"id": "bad", "vertices": [{"type": "Nothing"}]}])
    await call.refused("add", {"id": "new", "vertices": [{"instance": "cs:new"}]}, strict=True)
    await call.refused("remove", "absent")
    await call.refused("define", "(?a Odd) :- (?b Recent)")
    await call.refused("undefine", "absent")

    await call("restore", folder / f"{name}.backup")
    await call("search", QUERY, top=50)
    await call("match", "(?t Recent)")
    await call("remove", ["g0", f"g{GENERATED}"])


def database(folder, name):
    path = folder / f"{name}.sqlite"
    with closing(sqlite3.connect(path)) as db:
        db.executescript(
            f"""CREATE TABLE {name}_venue (id INTEGER PRIMARY KEY, city TEXT);
            INSERT INTO {name}_venue VALUES (1, 'Boston'), (2, 'Zürich');"""
        )
    return path


async def federation(call, address):
    """The engine is its own lower engine."""
    await call("federate", address, id="lower", title="The same engine")
    await call("search", QUERY, engines=1, exact=True)
    await call("search_many", [QUERY], engines=1, top=1)
    await call("remove", "lower")


async def use(engine, folder, name, address=None):
    call = Recording(engine)
    await reads(call)
    await writes(call, folder, name)
    if address:
        await federation(call, address)
    await call("close")
    return call.answers


async def served(folder, address):
    """With keys, each of the three ways to give one is used."""
    write_key, search_key = folder / "write.key", folder / "search.key"
    key = write_key.read_text() if write_key.exists() else None
    answers = {"blocking": await use(keynet.connect(address, key=key), folder, "first", address)}
    if key:
        answers["keys"] = await restricted(address, search_key.read_text())
        os.environ["KEYNET_KEY_FILE"] = str(write_key)
    async with keynet.connect_async(address) as engine:
        answers["asyncio"] = await use(engine, folder, "second", address)
    return answers


async def restricted(address, search_key):
    stranger = Recording(keynet)
    await stranger.refused("connect", address)
    await stranger.refused("connect_async", address, key=f"keynet-write-{'0' * 64}")
    os.environ["KEYNET_KEY"] = search_key
    with keynet.connect(address) as engine:
        call = Recording(engine)
        await call("search", QUERY)
        await call("get", "pooq")
        await call("match", "(?t Recent)")
        await call.refused("add", generated(0))
        await call.refused("remove", "pooq")
        await call.refused("modify", "(?t Recent)", remove="(?t) -[uses]-> ()")
        await call.refused("undefine", "paper")
        await call.refused("update_ontology", {"types": [{"name": "Forbidden"}]})
        await call.refused("backup", "forbidden.backup")
        await call.refused("check")
    del os.environ["KEYNET_KEY"]
    return {"wrong key": stranger.answers, "search key": call.answers}


async def run(mode, folder, address=None):
    if mode == "served":
        return await served(folder, address)
    if mode == "create":
        create(folder)
    with keynet.open(folder / "data") as engine:
        if mode == "writes":
            return await use(engine, folder, "first")
        await reads(call := Recording(engine))
        return call.answers


def main(mode, folder, address=None):
    os.chdir(folder)
    text = json.dumps(asyncio.run(run(mode, Path(), address)))
    print(text.replace(address, "ADDRESS") if address else text)


if __name__ == "__main__":
    main(*sys.argv[1:])
