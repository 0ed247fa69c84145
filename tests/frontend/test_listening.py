"""Where and how a server listens: on every address of its host, and by HTTPS."""

import socket
import ssl
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlsplit

import certificates
import namespaces
import pytest
import requests
import worlds
from http_client import Api
from processes import run, serve

from keynet.wire.keys import SEARCH, Key

_SUPPORT = Path(namespaces.__file__).parent
_AT_EACH_ADDRESS = """
import sys, keynet, processes
directory, key, host, *addresses = sys.argv[1:]
with processes.serve(directory, 1, "--host", host, "--key-file", key) as server:
    for address in addresses:
        with keynet.connect(f"{address}:{server.port}", key=open(key).read()) as engine:
            assert len(engine.search("(Plant)", top=500)) == 300
            assert len(list(engine.export())) == 300
"""


@pytest.fixture
def key_file(tmp_path):
    (tmp_path / "key").write_text(Key.generate().text())
    return tmp_path / "key"


@pytest.mark.parametrize(
    ("host", "addresses"),
    [("0.0.0.0", ["127.0.1.1", "127.0.0.1"]), ("::", ["[fd77::1]", "[::1]", "127.0.1.1"])],
)
def test_it_answers_from_the_address_that_was_written_to(
    directory, engine, key_file, host, addresses
):
    """In a namespace of its own. The system would answer there from 127.0.0.1, or from fd77::2."""
    if reason := namespaces.missing():
        pytest.skip(reason)
    engine.add(worlds.chain(f"L{number}", "Plant") for number in range(300))
    setup = ["ip link set lo up"]
    if host == "::":
        setup += [f"ip address add fd77::{n}/128 dev lo nodad" for n in (1, 2)]
        setup += ["ip -6 route add local fd77::1 dev lo src fd77::2 table local metric 1"]
        setup += ["ip -6 route del local fd77::1 dev lo table local proto kernel"]
    script = [sys.executable, "-c", _AT_EACH_ADDRESS, directory, key_file, host, *addresses]
    shell = ["sh", "-c", " && ".join([*setup, 'exec "$0" "$@"'])]
    subprocess.run([*namespaces.UNSHARE, *shell, *script], check=True, cwd=_SUPPORT)


def test_https_and_a_key_that_is_being_changed(directory, engine, key_file, tmp_path):
    engine.add(worlds.chain("a", "Plant"))
    issued, keys = certificates.issue(tmp_path / "tls"), [Key.generate() for _ in range(3)]
    key_file.write_text(f"{keys[0].text()}\r\n{keys[1].text()}\r\n")
    settings = tmp_path / "keynet.toml"
    settings.write_text('tls-cert = "tls/host.pem"\ntls-key = "tls/host.key"\nhttp = 0\n')
    with serve(directory, 1, "--config", settings, "--key-file", key_file) as server:
        assert server.http.startswith("https://127.0.0.1:")
        for key, status in zip(keys, (200, 200, 401), strict=True):
            with Api(server, key.lowered(SEARCH).text()) as api:
                api.get("/api/search?q=(Plant)", verify=issued.authority, status=status)
        with Api(server) as api:
            with pytest.raises(requests.exceptions.SSLError):
                api.get("/")
            with api.raw(b"GET / HTTP/1.0\r\n\r\n") as clear:
                assert not clear.recv(100).startswith(b"HTTP")
        context = ssl.create_default_context(cafile=issued.authority)
        sock = socket.create_connection(("127.0.0.1", urlsplit(server.http).port), timeout=30)
        with context.wrap_socket(sock, server_hostname="127.0.0.1") as secure:
            secure.sendall(b"no request\r\n\r\n")
            assert secure.recv(100).startswith(b"HTTP/1.1 400")


def test_bad_tls_files_are_named(directory, tmp_path):
    issued = certificates.issue(tmp_path / "tls")
    locked = tmp_path / "locked.key"
    encrypt = ["openssl", "pkey", "-aes128", "-passout", "pass:secret"]
    subprocess.run([*encrypt, "-in", issued.key, "-out", locked], check=True)
    for key, message in {
        tmp_path / "absent": "absent: cannot read it",
        tmp_path / "tls" / "authority.key": "it is not the key of",
        issued.authority: "both in PEM form",
        locked: "has a passphrase",
    }.items():
        flags = "--http", 0, "--port", 0, "--tls-cert", issued.certificate, "--tls-key", key
        assert message in run("serve", directory, *flags, status=1).stderr
