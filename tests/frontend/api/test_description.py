"""Generated requests get only the responses that the OpenAPI description promises."""

import subprocess
import sys
from pathlib import Path

import pytest

CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_schema_conformance",
]


@pytest.mark.slow
def test_a_seeded_schemathesis_run(api, tmp_path):
    command = [Path(sys.executable).with_name("st"), "run", f"{api.server.http}/api/openapi.json"]
    command += ["--checks", ",".join(CHECKS), "--phases", "examples,fuzzing", "--seed", "7"]
    command += ["--max-examples", "12", "--generation-database", "none"]
    command += ["--suppress-health-check", "all", "--no-color"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout
