"""A test's own certificate authority, made with the `openssl` command."""

import subprocess
from pathlib import Path
from typing import NamedTuple


class Certificates(NamedTuple):
    authority: Path
    #: For 127.0.0.1, as a server or as a client.
    certificate: Path
    key: Path


def issue(folder):
    def request(name, *more):
        new_key = "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"
        files = "-keyout", folder / f"{name}.key", "-out", folder / f"{name}.pem"
        command = ["openssl", "req", "-x509", "-days", "2", "-subj", f"/CN={name}"]
        subprocess.run([*command, *new_key, *files, *more], check=True, capture_output=True)

    folder.mkdir(exist_ok=True)
    request("authority", "-addext", "keyUsage=critical,keyCertSign")
    signed = "-CA", folder / "authority.pem", "-CAkey", folder / "authority.key"
    uses = "-addext", "subjectAltName=IP:127.0.0.1", "-addext", "basicConstraints=CA:FALSE"
    request("host", *signed, *uses)
    return Certificates(folder / "authority.pem", folder / "host.pem", folder / "host.key")
