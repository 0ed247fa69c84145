"""The kernels, built with coverage and with the address and undefined-behaviour sanitizers."""

import ast
import os
import shutil
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec, spec_from_file_location
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build" / "fuzz"
SANITIZE = [
    "-fsanitize=address,undefined,fuzzer-no-link",
    "-fno-sanitize=alignment",
    "-fno-sanitize-recover=all",
    f"-fsanitize-ignorelist={Path(__file__).with_name('ignored.txt')}",
]


def setting(name):
    """One of the constants of setup.py."""
    for statement in ast.parse((ROOT / "setup.py").read_text()).body:
        if isinstance(statement, ast.Assign) and statement.targets[0].id == name:
            return ast.literal_eval(statement.value)
    raise KeyError(name)


def build(name, folder):
    source, library = BUILD / f"{name}.c", BUILD / f"{name}.so"
    parts = [Path(__file__), ROOT / folder / "kernel.pyx"]
    parts += [path for each in ("keynet", folder) for path in (ROOT / each).glob(setting("PARTS"))]
    if library.exists() and all(each.stat().st_mtime < library.stat().st_mtime for each in parts):
        return
    directives = ",".join(f"{key}={value}" for key, value in setting("DIRECTIVES").items())
    cython = [sys.executable, "-m", "cython", "--module-name", name, "-I", ROOT, "-X", directives]
    subprocess.run([*cython, ROOT / folder / "kernel.pyx", "-o", source], check=True)
    flags = [*setting("FLAGS"), "-O1", "-gline-tables-only", "-w", *SANITIZE, "-shared", "-fPIC"]
    include = sysconfig.get_path("include")
    subprocess.run(["clang", *flags, "-I", include, source, "-o", library], check=True)


class Finder:
    @staticmethod
    def find_spec(name, *_):
        library = BUILD / f"{name}.so"
        return spec_from_file_location(name, library) if library.exists() else None


def enter(atheris_folder):
    """Make imports find the sanitized kernels. Their runtime must load first, so this restarts."""
    runtime = str(atheris_folder / "asan_with_fuzzer.so")
    if os.environ.get("LD_PRELOAD") == runtime:
        sys.meta_path.insert(0, Finder)
        return
    if not shutil.which("clang"):
        sys.exit("Fuzzing the kernel needs clang: apt-get install clang libclang-rt-dev")
    if not find_spec("Cython"):
        sys.exit("Fuzzing the kernel needs Cython: pip install Cython")
    BUILD.mkdir(parents=True, exist_ok=True)
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda kernel: build(*kernel), setting("KERNELS").items()))
    added = {
        "LD_PRELOAD": runtime,
        "PYTHONMALLOC": "malloc",  # so that the sanitizer knows where each `bytes` ends
        "ASAN_OPTIONS": "detect_leaks=0",
        "UBSAN_OPTIONS": "print_stacktrace=1",
    }
    os.execve(sys.executable, sys.orig_argv, os.environ | added)
