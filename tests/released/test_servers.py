"""Today's server answers HTTP requests and bare calls as the release's does."""

import socket
import sqlite3
import struct
from contextlib import closing
from zlib import crc32

import msgpack
import pytest
from http_client import Api
from processes import write_lines

import keynet

from .compatibility import differences
from .recorder import record
from .scenario import QUERY, generated

CALL, REPLY = 6, 7
HEAD = struct.Struct("!6I")
GRAPH = generated(9)
MATCH = {"pattern": "(?t Recent) -[uses]-> (?how) order by ?t"}
ROUTE = {"graph": "county", "source": "Ashby", "target": "Fenwick"}
#: A method, a path, and the query's parameters or the body.
REQUESTS = [
    ("POST", "/api/search", {"query": QUERY, "labels": True, "explain": True, "top": 3}),
    ("POST", "/api/search", {"query": GRAPH, "exact": True, "broaden": 0.5, "slope": 0.9}),
    ("POST", "/api/search", {"like": "pooq", "labels": True}),
    ("POST", "/api/search", {"like": "absent"}),
    ("POST", "/api/search", {"query": "(Transformation) -[outptu]-> ()"}),
    ("POST", "/api/search", {"query": QUERY, "top": 0}),
    ("GET", "/api/search", {"q": QUERY, "top": 2}),
    ("POST", "/api/parse", {"text": "(DP)"}),
    ("POST", "/api/parse", {"text": "dynamic programming, Fortran"}),
    ("POST", "/api/parse", {"graph": GRAPH}),
    ("POST", "/api/match", MATCH),
    ("POST", "/api/match", {"pattern": "(?a) -[outptu]-> (?b)"}),
    ("GET", "/api/match", MATCH | {"names": "true"}),
    ("GET", "/api/match", MATCH | {"format": "csv"}),
    ("GET", "/api/edges", {"source": "pooq#t", "names": "true"}),
    ("POST", "/api/route", ROUTE),
    ("GET", "/api/route", ROUTE | {"where": "kind != ferry"}),
    ("GET", "/api/graphs", {}),
    ("GET", "/api/definitions", {}),
    ("GET", "/api/ontology", {}),
    ("GET", "/api/concepts", {"name": "DP"}),
    ("GET", "/api/concepts", {"name": "Fortrun"}),
    ("GET", "/api/complete", {"prefix": "for", "kind": "instance"}),
    ("GET", "/api/complete", {"prefix": "Fortrun", "near": "true"}),
    ("GET", "/api/labels", {"after": 10, "limit": 2}),
    ("GET", "/api/labels/pooq", {}),
    ("GET", "/api/labels/pooq", {"named": "true"}),
    ("POST", "/api/templates/paper", {"rows": [{"work": "new", "how": "cs:dp"}]}),
    ("POST", "/api/labels", [generated(1), generated(4)]),
    ("PUT", "/api/labels/g2", generated(2)),
    ("DELETE", "/api/labels/g2", {}),
    ("DELETE", "/api/labels/g2", {}),
]
#: Words now count in a score, so the order may change.
SEARCHES_BY_WORDS = [
    ("POST", "/api/search", {"words": "optimization with dynamic programming", "top": 100}),
    ("GET", "/api/search", {"q": "greedy Fortran", "labels": "true", "top": 1000}),
]
#: The calls that the release's command, notebooks and web server make, and scenario.py does not.
CALLS = [
    ("words", "optimization with dynamic programming"),
    ("resolve", GRAPH),
    ("shown", ["pooq", "g9", "absent"], GRAPH, 0.2),
    ("titles", ["pooq", "absent"]),
    ("complete", "for", "instance", None, 5),
    ("near", "Fortrun", None, 5),
    ("export", 10, 2),
    ("knows", "type", "Process"),
    ("forget", "an answer"),
]


def respond(server, method, path, fields):
    given = {"json" if method in ("POST", "PUT") else "params": fields}
    with Api(server) as api:
        response = api.request(method, path, status=None, **given)
    headers = {name: response.headers.get(name) for name in ("Content-Type", "ETag")}
    body = response.json() if "json" in headers["Content-Type"] else response.text
    return {"status": response.status_code, "headers": headers, "body": body}


def call(server, name, *arguments):
    """The reply to a call of one piece, sent as docs/protocol.md says."""
    message, pieces, count = msgpack.packb([name, arguments]), {}, 1
    with socket.socket(type=socket.SOCK_DGRAM) as sock:
        sock.settimeout(60)
        sock.connect(("127.0.0.1", server.port))
        sock.send(HEAD.pack(CALL, crc32(message), 1, 0, 1, crc32(message)) + message)
        while len(pieces) < count:
            data = sock.recv(2_000)
            if data[3] == REPLY:
                _, _, count, sequence, _, _ = HEAD.unpack_from(data)
                pieces[sequence] = data[HEAD.size :]
    return msgpack.unpackb(b"".join(pieces[at] for at in range(count)))


def test_the_pinned_surface_is_the_releases(pinned, release, released_server):
    assert record(release, released_server.http) == pinned


def test_http_answers_are_the_same(released_server, todays_server):
    expected, answers = (
        {f"{at} {each[0]} {each[1]}": respond(server, *each) for at, each in enumerate(REQUESTS)}
        for server in (released_server, todays_server)
    )
    assert sum(each["status"] >= 400 for each in expected.values()) == 6
    assert list(differences(expected, answers)) == []


def test_plain_words_still_find_what_they_found_first(released_server, todays_server):
    for request in SEARCHES_BY_WORDS:
        expected, found = (
            respond(server, *request)["body"]["results"]
            for server in (released_server, todays_server)
        )
        (same,) = (each for each in found if each["id"] == expected[0]["id"])
        assert list(differences(expected[0] | {"weight": same["weight"]}, same)) == []


def test_the_released_server_reads_names_and_never_takes_a_denial_for_a_claim(released_server):
    with keynet.connect(released_server.address) as engine:
        answer = engine.search({"words": "Fortran zzz"})
        assert answer.results == engine.search(engine.read_words("Fortran").graph).results != []
        assert answer.notices == ("left out 'zzz'",)
        for query in ("(Fortran), not (DP)", "(Fortran) or (DP)"):
            with pytest.raises(keynet.KeynetError, match="for text or alternatives, or deny"):
                engine.search(query)
        for options in ({"filter": "(DP)"}, {"offset": 1}, {"total": True}):
            with pytest.raises(keynet.KeynetError, match="cannot filter, page, count or sort"):
                engine.search("(Fortran)", **options)


def test_a_released_client_is_given_no_denied_vertex(todays_server):
    _, read = call(todays_server, "words", "Fortran without dynamic programming")
    assert [each["name"].lower() for each in read["graph"]["vertices"]] == ["fortran"]
    assert read["notices"][0].startswith("left out")


def test_calls_get_the_same_replies(released_server, todays_server):
    expected, answers = (
        {each[0]: call(server, *each) for each in CALLS}
        for server in (released_server, todays_server)
    )
    assert [name for name, (code, _) in expected.items() if code] == []
    assert list(differences(expected, answers)) == []


def test_the_released_server_takes_a_file_and_refuses_what_it_cannot_do(released_server, tmp_path):
    file = write_lines(tmp_path / "labels.jsonl", [generated(1) | {"id": "from a file"}])
    with closing(sqlite3.connect(tmp_path / "shop.db")) as db:
        db.executescript("CREATE TABLE sale (id INTEGER PRIMARY KEY); INSERT INTO sale VALUES (1)")
    with keynet.connect(released_server.address) as engine:
        before = engine.status()["labels"]
        for options in ({"sync": True}, {"dry_run": True}, {"skip_bad": True}, {"source": "a"}):
            for write, given in (
                (engine.add, file),
                (engine.add, tmp_path),
                (engine.import_db, tmp_path / "shop.db"),
            ):
                with pytest.raises(
                    keynet.KeynetError, match=r"server cannot .* nothing was changed"
                ):
                    write(given, **options)
        assert engine.status()["labels"] == before
        assert engine.add(file).added == engine.import_db(tmp_path / "shop.db").added == 1
