"""Hosts in network namespaces, joined by a bridge in a namespace of the test's own.

Nothing here touches the machine's real network, and every namespace ends with its processes.
"""

import json
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

from processes import wait_until

UNSHARE = ["unshare", "--net", *([] if os.geteuid() == 0 else ["--user", "--map-root-user"])]
_MARK = "KEYNET_TEST_NAMESPACE"


def missing():
    """Why namespaces cannot be had here, or None."""
    for tool in ("unshare", "nsenter", "ip", "nft"):
        if not shutil.which(tool):
            return f"{tool} is not installed"
    trial = [*UNSHARE, "ip", "link", "add", "trial", "type", "bridge"]
    return "network namespaces are not allowed" if subprocess.run(trial).returncode else None


def run_inside(scenario, folder, most_s, **arguments):
    """Run a function of scenarios.py in a new namespace, and return its figures."""
    script = Path(__file__).with_name("scenarios.py")
    command = [
        *UNSHARE,
        "--mount",
        "timeout",
        str(most_s),
        sys.executable,
        script,
        scenario,
        folder,
    ]
    done = subprocess.run(
        [*command, json.dumps(arguments)], env=os.environ | {_MARK: "1"}, stdout=subprocess.PIPE
    )
    assert done.returncode == 0, {
        path.name: path.read_text()[-1500:] for path in folder.glob("[a-d].log")
    }
    return json.loads(done.stdout)


def _run(*command, **more):
    subprocess.run(list(map(str, command)), check=True, **more)


class Bridge:
    def __init__(self, site):
        assert os.environ.get(_MARK), "only within run_inside"
        self._site, self._count = site, 1
        _run("ip", "link", "add", "hub", "type", "bridge")
        _run("ip", "address", "add", "10.77.0.1/24", "dev", "hub")
        for device in ("lo", "hub"):
            _run("ip", "link", "set", device, "up")

    def host(self, name, with_nats=True):
        self._count += 1
        ip = f"10.77.0.{self._count}"
        holder = subprocess.Popen(["unshare", "--net", "cat"], stdin=subprocess.PIPE)
        self._site.stack.enter_context(holder)
        own = Path("/proc/self/ns/net").readlink()
        wait_until(lambda: Path(f"/proc/{holder.pid}/ns/net").readlink() != own)
        inside = ["nsenter", "--target", str(holder.pid), "--net"]
        _run("ip", "link", "add", f"to-{name}", "type", "veth", "peer", "eth0", "netns", holder.pid)
        _run("ip", "link", "set", f"to-{name}", "master", "hub", "up")
        _run(*inside, "ip", "address", "add", f"{ip}/24", "dev", "eth0")
        for device in ("lo", "eth0"):
            _run(*inside, "ip", "link", "set", device, "up")
        return self._site.host(name, with_nats, ip, inside)

    def cut(self, host):
        """Its packets vanish, with no error at either end."""
        _run("ip", "link", "set", f"to-{host.name}", "nomaster")

    def heal(self, host):
        _run("ip", "link", "set", f"to-{host.name}", "master", "hub")

    @contextmanager
    def dropping(self, host, *matches):
        """Within it, packets that match any of these nftables expressions vanish at that host."""
        drops = "".join(f"{match} drop\n" for match in matches)
        chains = (
            f"chain {hook} {{ type filter hook {hook} priority 0;\n{drops}}}\n"
            for hook in ("input", "output")
        )
        rules = f"table inet silent {{\n{''.join(chains)}}}\n"
        _run(*host.prefix, "nft", "-f", "-", input=rules.encode())
        yield
        _run(*host.prefix, "nft", "delete", "table", "inet", "silent")

    def give_small_disk(self, host):
        (disk := self._site.folder / f"{host.name}-disk").mkdir()
        _run("mount", "-t", "tmpfs", "-o", "size=64m", "small", disk)
        host.directory = disk / "data"

    def lose(self, hosts, percent):
        """Drop that share of the datagrams that reach the client or any process on the hosts."""
        rules = "table inet lossy { chain in { type filter hook input priority 0;\n"
        rules += f"meta l4proto udp numgen random mod 100 < {percent} drop\n}}\n}}\n"
        for prefix in ([], *(host.prefix for host in hosts)):
            _run(*prefix, "nft", "-f", "-", input=rules.encode())
