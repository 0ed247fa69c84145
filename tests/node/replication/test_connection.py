"""The connection to a real NATS server: passwords, TLS, and a relay that misbehaves."""

import socket
import threading
from contextlib import ExitStack, closing, suppress

import certificates
import pytest
import worlds
from clusters import Site
from processes import wait_until

import keynet
from keynet.node.replication.connection import parse_servers
from keynet.node.replication.stream import LogUnreachable, Stream
from keynet.node.serving.tls import TlsFiles


@pytest.fixture
def host(tmp_path):
    with Site(tmp_path) as site:
        yield site.host("a")


def is_answered(stream):
    try:
        stream.create_if_missing(1)
    except LogUnreachable:
        return False
    return True


def refusal(stream):
    with pytest.raises(LogUnreachable) as raised:
        stream.bounds()
    return raised.value.message


class Relay:
    """It passes TCP on to a port. Once a connection's `is_silent` is set, it reads no more."""

    def __init__(self, port, stack):
        self._port, self._stack, self.connections = port, stack, []
        self._listener = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
        self.url = f"nats://127.0.0.1:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()
        stack.callback(self._listener.shutdown, socket.SHUT_RDWR)

    def _accept(self):
        with suppress(OSError):
            while True:
                client = self._stack.enter_context(self._listener.accept()[0])
                server = socket.create_connection(("127.0.0.1", self._port))
                self._stack.enter_context(server)
                self.connections.append((client, is_silent := threading.Event()))
                for ends in ((client, server), (server, client)):
                    threading.Thread(
                        target=self._copy, args=(*ends, is_silent), daemon=True
                    ).start()

    def _copy(self, source, target, is_silent):
        with suppress(OSError):
            while (data := source.recv(2**16)) and not is_silent.is_set():
                target.sendall(data)


def test_a_log_that_nats_has_no_room_for_is_not_called_unreachable(host, monkeypatch):
    monkeypatch.setattr("keynet.node.replication.stream.KEPT_BYTES", 2**60)
    host.start_nats()
    with (
        closing(Stream([f"127.0.0.1:{host.nats_port}"], "main", TlsFiles())) as stream,
        pytest.raises(keynet.UnavailableError, match=r"(?s)no room.*max_file_store"),
    ):
        wait_until(lambda: is_answered(stream))


def test_it_connects_again_after_silence_with_bytes_unsent_and_after_an_error(host):
    host.start_nats()
    with closing(Stream([f"127.0.0.1:{host.nats_port}"], "main", TlsFiles())) as direct:
        wait_until(lambda: is_answered(direct))
    with ExitStack() as stack:
        relay, heard = Relay(host.nats_port, stack), []
        stream = stack.enter_context(closing(Stream([relay.url], "main", TlsFiles())))
        stream.start(stream.subscribe_to_heartbeats(heard.append))
        wait_until(lambda: is_answered(stream))

        relay.connections[-1][1].set()
        for _ in range(20):  # more than the sockets' buffers take
            stream.start(stream.publish_heartbeat("a", bytes(900_000), stored=False))
        wait_until(lambda: len(relay.connections) > 1 and is_answered(stream))

        count = len(relay.connections)
        relay.connections[-1][0].sendall(b"-ERR 'Maximum Payload Violation'\r\n")
        wait_until(lambda: len(relay.connections) > count and is_answered(stream))
        stream.append(b"message", 1)
        stream.start(stream.publish_heartbeat("a", b"still subscribed", stored=False))
        wait_until(lambda: b"still subscribed" in heard)


@pytest.mark.parametrize(
    ("password", "written"), [("p@ss/w,rd%é", "p%40ss%2Fw%2Crd%25%C3%A9"), ("100%41", "100%41")]
)
def test_a_password_may_be_percent_encoded(host, password, written):
    host.nats_settings = f'authorization {{ user: keynet, password: "{password}" }}\n'
    host.start_nats()
    url = f"nats://keynet:%s@127.0.0.1:{host.nats_port}"
    with closing(Stream([url % written], "main", TlsFiles())) as stream:
        wait_until(lambda: is_answered(stream))
    with closing(Stream([url % "mistaken"], "main", TlsFiles())) as stream:
        wait_until(lambda: "Authorization Violation" in refusal(stream))
        assert "mistaken" not in refusal(stream)


@pytest.mark.parametrize("url", ["nats://me:se/cret@127.0.0.1", "http://127.0.0.1", "nats://", ""])
def test_a_bad_address_is_refused_and_not_shown(url):
    with pytest.raises(keynet.InputError, match="server 2 of --join") as raised:
        parse_servers(["127.0.0.1", url])
    assert "cret" not in str(raised.value)


def test_tls_with_a_certificate_on_each_side(host, tmp_path):
    issued, other = certificates.issue(tmp_path / "tls"), certificates.issue(tmp_path / "other")
    host.nats_settings = (
        f'tls {{ cert_file: "{issued.certificate}", key_file: "{issued.key}", '
        f'ca_file: "{issued.authority}", verify: true }}\n'
    )
    host.start_nats()
    host.start_keynet(
        "--nats-ca", issued.authority, "--nats-cert", issued.certificate, "--nats-key", issued.key
    )
    with keynet.connect(host.address, key=host.site.key) as engine:
        assert engine.add(worlds.chain("a", "Plant"), extend=True).added == 1
    files = TlsFiles(str(issued.certificate), str(issued.key), str(other.authority))
    with closing(Stream([f"tls://127.0.0.1:{host.nats_port}"], "main", files)) as stream:
        wait_until(lambda: "certificate verify failed" in refusal(stream))


def test_tls_never_falls_back_to_clear_text(host):
    host.start_nats()
    with closing(Stream([f"tls://127.0.0.1:{host.nats_port}"], "main", TlsFiles())) as stream:
        wait_until(lambda: "secure connection" in refusal(stream))
