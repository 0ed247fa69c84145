"""Real NATS servers and real machines, on loopback or in network namespaces."""

import json
import re
import secrets
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path

from processes import KEYNET, children_of, wait_until

from keynet.wire.keys import Key

NATS = Path(sys.executable).with_name("nats-server")
#: So that a cluster has machines of each kind: one that holds only its share, one that holds the
#: whole index, and the rest, which always scatter.
SCATTERING = {"b": ["--index-memory", "0"], "c": []}
CONFIGURATION = Path(__file__).resolve().parents[2] / "deploy" / "nats.conf"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as sock:
        return sock.getsockname()[1]


def free_udp_ports(count):
    """The first of so many. They are below those that the system deals out, so they stay free, and
    a machine that starts again need not wait for the heartbeat of its old address to expire."""
    while True:
        first = 20_000 + 8 * secrets.randbelow(1_500)
        with suppress(OSError), ExitStack() as stack:
            for port in range(first, first + count):
                stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)).bind(("127.0.0.1", port))
            return first


class Host:
    """One NATS server and one Keynet machine. `prefix` runs a command on it."""

    def __init__(self, site, name, ip, prefix=()):
        self.site, self.name, self.ip, self.prefix = site, name, ip, list(prefix)
        self.directory = site.folder / name
        self.nats_port, self.route_port = (4222, 6222) if prefix else (free_port(), free_port())
        self.port = 7195 if prefix else free_udp_ports(1 + site.nodes)
        self.nats = self.keynet = self.address = self.http = None
        #: Another release's command may take its place.
        self.command = KEYNET
        self.key_file = site.key_file
        #: Flags for every start of `keynet serve`, and more lines for the settings of NATS.
        self.flags, self.nats_settings = [], ""

    def _start(self, *command, **more):
        log = self.site.stack.enter_context((self.site.folder / f"{self.name}.log").open("a"))
        return subprocess.Popen([*self.prefix, *map(str, command)], stderr=log, **more)

    def log(self):
        return (self.site.folder / f"{self.name}.log").read_text()

    def start_nats(self):
        """With the settings for JetStream that deploy/nats.conf has."""
        sync = re.search(r"sync_interval: *\S+", CONFIGURATION.read_text())[0]
        store = json.dumps(str(self.site.folder / f"{self.name}-nats"))
        text = f'server_name: {self.name}\nlisten: "{self.ip}:{self.nats_port}"\n'
        text += f"jetstream {{ store_dir: {store}, {sync} }}\n"
        text += self.nats_settings
        if len(self.site.nats_hosts) > 1:
            routes = [f"nats://{each.ip}:{each.route_port}" for each in self.site.nats_hosts]
            listen = f'listen: "{self.ip}:{self.route_port}"'
            text += f"cluster {{ name: keynet, {listen}, routes: {json.dumps(routes)} }}\n"
        path = self.site.folder / f"{self.name}.conf"
        path.write_text(text)
        self.nats = self._start(NATS, "-c", path)

    def start_keynet(self, *more, wait=True):
        servers = sorted(self.site.nats_hosts, key=lambda each: each is not self)
        join = ",".join(f"nats://{each.ip}:{each.nats_port}" for each in servers)
        flags = ["--host", self.ip, "--port", self.port, "--name", self.name, "--join", join]
        if self.command == KEYNET:
            flags += SCATTERING.get(self.name, ["--scatter", "always"])
        flags += ["--nodes", self.site.nodes, "--key-file", self.key_file, *self.flags, *more]
        self.keynet = self._start(
            self.command, "serve", self.directory, *flags, stdout=subprocess.PIPE
        )
        if wait:
            self.wait_for_keynet()

    def wait_for_keynet(self):
        line = self.keynet.stdout.readline().decode()
        assert "keynet://" in line, self.log()
        self.address = line.split()[-1]
        if "--http" in self.flags:
            self.http = self.keynet.stdout.readline().decode().split()[-1]

    def restart_keynet(self):
        self.kill_keynet()
        self.start_keynet()

    def pids(self):
        """Of its processes, by role."""
        own = {"front-end": self.keynet.pid, **children_of(self.keynet)}
        return own | ({"nats": self.nats.pid} if self.nats else {})

    def kill_keynet(self):
        if self.keynet:
            self.keynet.kill()
            self.keynet.communicate()
            self.keynet = None

    def kill_nats(self):
        if self.nats:
            self.nats.kill()
            self.nats.wait()
            self.nats = None

    def kill(self):
        self.kill_keynet()
        self.kill_nats()


class Site:
    """Hosts that share a key. Whatever was started ends with the `with` block."""

    def __init__(self, folder, nodes=1):
        self.folder, self.nodes, self.stack = folder, nodes, ExitStack()
        self.key = Key.generate().text()
        self.key_file = folder / "cluster.key"
        self.key_file.write_text(self.key)
        self.nats_hosts = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stack.close()

    def host(self, name, with_nats=True, ip="127.0.0.1", prefix=()):
        host = Host(self, name, ip, prefix)
        self.stack.callback(host.kill)
        if with_nats:
            self.nats_hosts.append(host)
        return host

    def start_nats(self):
        for host in self.nats_hosts:
            host.start_nats()

    def change_key(self, hosts, after_step=lambda: None):
        """The steps of docs/operations.md, with each host started again in its turn."""
        old, new = self.key, Key.generate().text()
        for keys in ([old, new], [new, old], [new]):
            for host in hosts:
                host.key_file = self.folder / f"{host.name}.key"
                host.key_file.write_text("\n".join(keys))
                host.restart_keynet()
                after_step()
            self.key = new
        self.key_file.write_text(new)

    def with_jetstream(self, work, most_s=30):
        """Await `work(jetstream)`, trying again while NATS has no leader."""
        import asyncio

        import nats

        async def run():
            servers = [
                f"nats://{each.ip}:{each.nats_port}" for each in self.nats_hosts if each.nats
            ]
            client = await nats.connect(servers, allow_reconnect=False, max_reconnect_attempts=1)
            try:
                return await work(client.jetstream(timeout=2))
            finally:
                await client.close()

        deadline = time.monotonic() + most_s
        while True:
            try:
                return asyncio.run(run())
            except (OSError, nats.errors.Error):
                assert time.monotonic() < deadline
                time.sleep(0.3)

    def log_leader(self):
        while not (
            name := self.with_jetstream(lambda js: js.stream_info("keynet-main")).cluster.leader
        ):
            time.sleep(0.3)
        return next(host for host in self.nats_hosts if host.name == name)

    def wait_for_log_replicas(self):
        """Until the log can lose a server again."""

        def are_current():
            replicas = self.with_jetstream(
                lambda js: js.stream_info("keynet-main")
            ).cluster.replicas
            return len(replicas or ()) == 2 and all(each.current for each in replicas)

        wait_until(are_current, 60)
