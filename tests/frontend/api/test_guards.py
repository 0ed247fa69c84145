"""Keys, other sites, bad input and slow clients."""

import json
import os
import signal
import time
from contextlib import ExitStack, suppress

import pytest
import worlds
from http_client import Api
from processes import is_running, run, serve, wait_until

from keynet.frontend.web import limits
from keynet.wire.keys import SEARCH, WRITE, Key

JSON = {"Content-Type": "application/json"}
POST = b"POST /api/search HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"


@pytest.fixture(scope="module", autouse=True)
def dawdlers(api):
    """They wait out their time while the other tests run."""
    sent = [b"", b"GET /api/status HTTP/1.1\r\nHo", POST + b"Content-Length: 9\r\n\r\n{"]
    with ExitStack() as stack:
        yield [stack.enter_context(api.raw(each)) for each in sent]


def test_keys(directory, tmp_path):
    cluster = Key.generate()
    (tmp_path / "key").write_text(cluster.text())
    (tmp_path / "keynet.toml").write_text('http = 0\nkey-file = "key"\n')
    label = worlds.chain("a", "Herb=G:6")
    with serve(directory, 1, "--config", tmp_path / "keynet.toml") as server:
        for wrong in (None, "guess", Key.generate().text(), Key(WRITE, cluster.secret).text()):
            for path in ("/api/status", "/api/search?q=sage", "/metrics"):
                refused = Api(server, wrong).get(path, status=401)
                assert refused.headers["www-authenticate"] == "Bearer"
        Api(server).get("/")
        Api(server).get("/api/openapi.json")
        for key in (cluster, cluster.lowered(WRITE)):
            assert Api(server, key.text()).read("status")["may_write"]
            Api(server, key.text()).post("/api/labels", json=[label])
        reader = Api(server, cluster.lowered(SEARCH).text())
        assert not reader.read("status")["may_write"]
        reader.put("/api/labels/b", json=label, status=403)
        reader.post("/api/labels", json=[label], status=403)
        reader.delete("/api/labels/a", status=403)
        reader.ask("templates/any", rows=[], status=403)
        assert reader.read("search", q="sage")["results"][0]["id"] == "a"

        proxied = {"Origin": "https://search.example", "Sec-Fetch-Site": "same-origin"}
        reader.get("/api/status", headers=proxied)
        reader.get("/api/status", headers=proxied | {"Host": "search.example"})
        reader.get("/api/status", headers=proxied | {"Sec-Fetch-Site": "cross-site"}, status=403)


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_another_site_can_only_link_to_the_page(api, headers):
    for path in ("/api/status", "/%61pi/status", "/api/openapi.json", "/metrics"):
        api.get(path, headers=headers, status=403)
    api.delete("/api/labels/remedy-1", headers=headers, status=403)
    asked = api.options("/api/labels", headers=headers, status=403)
    assert not any(name.startswith("access-control") for name in asked.headers)
    page = api.get("/", headers=headers)
    assert page.headers["content-type"].startswith("text/html")
    for each in (page, asked):
        assert "default-src 'self';" in each.headers["content-security-policy"]
        assert "frame-ancestors 'none'" in each.headers["content-security-policy"]
        assert each.headers["x-content-type-options"] == "nosniff"
        assert each.headers["referrer-policy"] == "no-referrer"


def test_only_names_that_cannot_be_rebound_are_answered(api):
    for host in ("localhost:80", "LOCALHOST", "app.localhost", "[::1]:8", "127.0.0.2"):
        own = {"Host": host, "Origin": f"http://{host.lower()}", "Sec-Fetch-Site": "same-origin"}
        api.get("/api/status", headers=own)
    for host in ("other.example", "localhost.other.example", "127.0.0.1.example", "0.0.0.0", ""):
        api.get("/api/status", headers={"Host": host}, status=403)


def test_bodies_are_json(api):
    for kind in (None, "text/plain", "application/x-www-form-urlencoded", "multipart/form-data"):
        api.post("/api/labels", data=b"[]", headers={"Content-Type": kind}, status=415)


def test_what_there_is_not(api):
    for path in ("/api", "/api/labels/", "/static/%2e%2e/app.py", "/static/%00", "/static/"):
        api.get(path, status=404)
    assert api.delete("/api/search", status=405).headers["allow"] == "POST, GET"
    api.post("/", status=405)


@pytest.mark.parametrize(
    "value",
    [
        "NaN",
        "-Infinity",
        "1e999",
        "9" * 30,
        "9" * 5000,
        '"\\ud800"',
        "[" * 5000,
        "[]",
        "{}",
        '"\xff',
    ],
    ids=lambda value: ascii(value[:9]),
)
def test_bad_values_are_the_callers_fault(api, value):
    for path, body in [
        ("search", '{"query": "(sage)", "top": %s}'),
        ("search", '{"query": {"vertices": [{"type": "Year", "min": %s}]}}'),
        ("search", "%s"),
        ("parse", '{"graph": {"vertices": [{"value": %s}]}}'),
        ("match", '{"pattern": "(?a)", "bind": {"a": %s}}'),
        ("route", '{"graph": "roads", "source": "a", "target": "b", "max_slope": %s}'),
        ("labels", '[{"id": "x", "vertices": [{"type": "Herb", "weight": %s}]}]'),
    ]:
        api.post(f"/api/{path}", data=(body % value).encode("latin-1"), headers=JSON, status=400)
    api.get("/api/search", params={"q": "sage", "broaden": value}, status=400)


def test_bad_addresses_are_the_callers_fault(api):
    for path in ("search?q=%ED%A0%80", "labels/%FF", "search?q=sage&q=sage", "labels?after=-1"):
        api.get(f"/api/{path}", status=400)
    api.get("/api/search", params={"q": "x" * 2**20}, status=400)
    assert "limit" in api.get("/api/labels?limt=1", status=400).json()["error"]["mend"]


def test_a_large_body_is_refused(api):
    with api.raw(POST + b"Content-Length: 99999999999\r\n\r\n") as unsent:
        assert unsent.recv(99).startswith(b"HTTP/1.1 413")
    chunks = (b" " * 2**20 for _ in range(3))
    api.post("/api/search", data=chunks, headers=JSON, status=413)
    spacious = json.dumps([]) + " " * 3 * 2**20
    api.post("/api/labels", data=spacious, headers=JSON)


def test_a_head_is_bounded_and_names_one_host(api):
    start = b"GET /api/status HTTP/1.1\r\n"
    for head in (
        start + b"\r\n",
        start + b"Host: localhost\r\nHost: other.example\r\n\r\n",
        start + b"Host: localhost\r\n" + b"A: b\r\n" * limits.MAX_HEAD_BYTES,
        b"CONNECT localhost:1 HTTP/1.1\r\nHost: localhost\r\n\r\n",
    ):
        with api.raw(head) as sock:
            assert sock.recv(99).startswith(b"HTTP/1.1 400")


def test_requests_may_be_pipelined_up_to_a_limit(api):
    body = b'{"query": "(sage)"}'
    request = POST + b"Content-Length: %d\r\n\r\n%s" % (len(body), body)
    last = request.replace(b"Host", b"Connection: close\r\nHost")
    with api.raw(request * 9 + last) as sock, sock.makefile("rb") as answers:
        assert answers.read().count(b"HTTP/1.1 200") == 10
    with api.raw(request * 2 * limits.MAX_PIPELINED) as sock, suppress(ConnectionResetError):
        assert sock.recv(99) == b""


def test_an_offer_of_another_protocol_is_declined_and_the_body_is_read(api):
    offer = {"Connection": "Upgrade, HTTP2-Settings", "Upgrade": "h2c", "HTTP2-Settings": ""}
    offered = api.post("/api/search", json={"query": "(sage)"}, headers=offer)
    assert offered.json() == api.ask("search", query="(sage)")


def test_a_long_search_gets_the_same_answer_off_the_event_loop(api):
    padded = "(sage)" + " " * limits.MAX_INLINE_CHARS
    assert api.ask("search", query=padded) == api.ask("search", query="(sage)")


def test_the_web_process_is_restarted_and_ends_with_the_rest(directory, monkeypatch):
    monkeypatch.setenv("KEYNET_HTTP", "0")
    with serve(directory, 1) as server, ExitStack() as stack:
        port = server.http.rpartition(":")[2]
        assert "--http" in run("serve", directory, "--port", 0, "--http", port, status=1).stderr
        os.kill(server.children()["web"], signal.SIGKILL)
        wait_until(lambda: "web" not in server.children())
        client = Api(server)
        assert client.read("status")["labels"] == 0

        silent = [stack.enter_context(client.raw()) for _ in range(limits.MAX_CONNECTIONS + 5)]
        Api(server).read("status")
        stalled = POST.replace(b"search", b"match") + b"Content-Length: 9\r\n\r\n"
        for sock in silent[-2 * limits.WORKER_POOLS["exact"][1] :]:
            sock.sendall(stalled)
        wait_until(lambda: Api(server).get("/api/graphs", status=None).status_code == 503)
        Api(server).read("search", q="sage")

        children, asked_at = server.children(), time.monotonic()
        server.process.terminate()
        assert server.process.wait(30) == 0
        assert time.monotonic() - asked_at < 3
        assert not any(map(is_running, children.values()))


def test_slow_clients_are_dropped(dawdlers):
    silent, slow_head, slow_body = dawdlers
    assert silent.recv(99) == slow_head.recv(99) == b""
    assert slow_body.recv(99).startswith(b"HTTP/1.1 408")
