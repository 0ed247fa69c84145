"""The files of deploy/ agree with NATS, with `keynet serve` and with each other."""

import json
import re
import shlex
import socket
import subprocess
import time
import tomllib
from http.client import HTTPConnection
from pathlib import Path

import pytest
import yaml
from clusters import CONFIGURATION, NATS, free_port
from processes import KEYNET

from keynet.limits import DEFAULT_PORT
from keynet.node.replication.stream import KEPT_BYTES

ROOT = Path(__file__).resolve().parents[1]
WAYS = ["systemd", "compose", "kubernetes"]
# Unless it is quoted, NATS takes this for a bad number.
SECRET = "12e4ab"


def text(name):
    return (ROOT / "deploy" / name).read_text()


def settings():
    return tomllib.loads(text("systemd/keynet.toml"))


def services():
    return yaml.safe_load(re.sub(r"\$\{\w+:\?\}", SECRET, text("compose.yaml")))["services"]


def manifest(name, kind):
    documents = yaml.safe_load_all(re.sub(r"\$\(\w+\)", SECRET, text(f"kubernetes/{name}.yaml")))
    return next(each["spec"] for each in documents if each["kind"] == kind)


def container(name):
    return manifest(name, "StatefulSet")["template"]["spec"]["containers"][0]


def pod_environment(name):
    return {each["name"]: each.get("value", "given") for each in container(name)["env"]}


def nats_environment(way):
    if way == "compose":
        return services()["nats-a"]["environment"]
    if way == "kubernetes":
        return pod_environment("nats")
    files = text("systemd/nats.env") + text("systemd/keynet-nats.service")
    lines = re.findall(r"^(?:#|Environment=)?(NATS_\w+)=(.*)", files, re.MULTILINE)
    return {name: re.sub(r"\w+_SECRET", SECRET, *shlex.split(value)) for name, value in lines}


def port(address):
    return int(address.rpartition(":")[2])


@pytest.mark.parametrize("way", WAYS)
def test_nats_accepts_each_environment(way):
    command = [NATS, "-t", "-c", CONFIGURATION]
    done = subprocess.run(command, env=nats_environment(way), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_nats_syncs_every_write_has_room_for_the_log_and_wants_a_password(tmp_path):
    client, route, monitor = (f"127.0.0.1:{free_port()}" for _ in range(3))
    environment = nats_environment("systemd") | {
        "NATS_LISTEN": client,
        "NATS_ROUTE_LISTEN": route,
        "NATS_MONITOR_LISTEN": monitor,
        "NATS_ROUTES": json.dumps([f"nats://route:{SECRET}@{route}"]),
        "NATS_STORE": json.dumps(str(tmp_path)),
    }
    with subprocess.Popen([NATS, "-c", CONFIGURATION], env=environment) as server:
        try:
            deadline = time.monotonic() + 10
            while True:
                try:
                    sock = socket.create_connection(("127.0.0.1", port(client)), timeout=5)
                    break
                except ConnectionRefusedError:
                    assert server.poll() is None and time.monotonic() < deadline
                    time.sleep(0.05)
            with sock, sock.makefile() as lines:
                assert json.loads(lines.readline().removeprefix("INFO"))["auth_required"]
            web = HTTPConnection(monitor, timeout=5)
            web.request("GET", "/jsz", headers={"Connection": "close"})
            jetstream = json.load(web.getresponse())["config"]
        finally:
            server.kill()
    assert jetstream["sync_always"]
    assert jetstream["max_storage"] > KEPT_BYTES + 2**20


def test_every_flag_and_variable_is_one_of_serve():
    usage = subprocess.check_output([KEYNET, "serve", "--help"], text=True)
    commands = [
        re.search(r"ExecStart=.*", text("systemd/keynet.service"))[0],
        re.search(r"CMD .*", text("Dockerfile"))[0],
        *container("keynet")["args"],
        *(f"--{name}" for name in settings()),
    ]
    flag = re.compile(r"--[a-z-]+")
    assert set(flag.findall(" ".join(commands))) <= set(flag.findall(usage))
    environments = [pod_environment("keynet"), *(s["environment"] for s in services().values())]
    variables = {name for each in environments for name in each if name.startswith("KEYNET_")}
    assert variables <= {"KEYNET_KEY", *re.findall(r"KEYNET_\w+", usage)}


@pytest.mark.parametrize("way", WAYS)
def test_machines_and_routes_use_the_ports_and_passwords_of_nats(way):
    nats = nats_environment(way)
    join = {
        "systemd": ",".join(settings()["join"]).replace("CLIENT_SECRET", SECRET),
        "compose": services()["keynet-a"]["environment"]["KEYNET_JOIN"],
        "kubernetes": pod_environment("keynet")["KEYNET_JOIN"],
    }[way]
    url = re.compile(rf"nats://(\w+):{SECRET}@([\w.-]+):(\d+)")
    routes = url.findall(nats["NATS_ROUTES"])
    hosts = [host for _, host, _ in routes]
    assert len(set(hosts)) == 3
    assert routes == [("route", host, str(port(nats["NATS_ROUTE_LISTEN"]))) for host in hosts]
    assert url.findall(join) == [("keynet", host, str(port(nats["NATS_LISTEN"]))) for host in hosts]


def test_ports_agree():
    metrics = settings()["metrics"]
    assert settings()["port"] == DEFAULT_PORT
    assert f"EXPOSE {DEFAULT_PORT}/udp {metrics}/tcp" in text("Dockerfile")
    for name, service in services().items():
        environment, check = service["environment"], service["healthcheck"]["test"][-1]
        if name.startswith("keynet"):
            assert service["ports"][0].endswith(f":{DEFAULT_PORT}/udp")
            assert environment["KEYNET_METRICS"] == str(metrics)
            assert f":{metrics}/" in check
        else:
            assert environment["NATS_MONITOR_LISTEN"] in check

    nats = pod_environment("nats")
    listening = {
        "keynet": {"frontend": DEFAULT_PORT, "metrics": metrics},
        "nats": {
            "client": port(nats["NATS_LISTEN"]),
            "route": port(nats["NATS_ROUTE_LISTEN"]),
            "monitor": port(nats["NATS_MONITOR_LISTEN"]),
        },
    }
    assert pod_environment("keynet")["KEYNET_METRICS"] == str(metrics)
    offered = set()
    for name, ports in listening.items():
        assert {each["name"]: each["containerPort"] for each in container(name)["ports"]} == ports
        for each in manifest(name, "Service")["ports"]:
            assert ports[each["name"]] == each["port"]
            offered.add(str(each["port"]))
    assert set(re.findall(r"port: (\d+)", text("kubernetes/network.yaml"))) == offered


def test_the_image_is_built_from_every_package():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    folders = project["tool"]["setuptools"]["package-dir"].values()
    assert {f"!{each}" for each in folders} <= set((ROOT / ".dockerignore").read_text().split())
