"""The kernels, built with the address and undefined-behaviour sanitizers."""

import ast
import os
import shutil
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec, spec_from_file_location
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build" / "fuzz"
PACKAGES = "keynet", "ontology", "node", "frontend", "client"
#: What a kernel may include or cimport.
PARTS = "*.px[di]", "*.h"
SANITIZE = ["-fsanitize=address,undefined", "-fno-sanitize=alignment", "-fno-sanitize-recover=all"]
SANITIZE += ["-DMAX_EXACT_BUFFER=4096"]  # see keynet/buffer.pxi


class Toolchain(NamedTuple):
    compiler: str
    flags: list[str]
    #: The Debian packages that have it.
    packages: str

    @property
    def folder(self):
        return BUILD / self.compiler


#: With the coverage that guides a fuzzer.
CLANG = Toolchain(
    "clang",
    [
        "-O1",
        "-gline-tables-only",
        "-fsanitize=fuzzer-no-link",
        f"-fsanitize-ignorelist={Path(__file__).with_name('ignored.txt')}",
    ],
    "clang libclang-rt-dev",
)
#: Quick to build, for a short run. Checks that are calls, and not inlined, compile faster.
GCC = Toolchain("gcc", ["-O0", "-g1", "--param=asan-instrumentation-with-call-threshold=0"], "gcc")


def setting(name):
    """One of the constants of setup.py."""
    for statement in ast.parse((ROOT / "setup.py").read_text()).body:
        if isinstance(statement, ast.Assign) and statement.targets[0].id == name:
            return ast.literal_eval(statement.value)
    raise KeyError(name)


def build(toolchain, name, folder):
    source, library = toolchain.folder / f"{name}.c", toolchain.folder / f"{name}.so"
    parts = [Path(__file__), ROOT / "setup.py", ROOT / folder / "kernel.pyx"]
    parts += [path for each in PACKAGES for kind in PARTS for path in (ROOT / each).rglob(kind)]
    if library.exists() and all(each.stat().st_mtime < library.stat().st_mtime for each in parts):
        return
    directives = ",".join(f"{key}={value}" for key, value in setting("DIRECTIVES").items())
    cython = [sys.executable, "-m", "cython", "--module-name", name, "-I", ROOT, "-X", directives]
    installed = ROOT / "build" / "cython" / folder / "kernel.c"  # as setup.py translated it
    if installed.exists() and all(e.stat().st_mtime < installed.stat().st_mtime for e in parts):
        shutil.copyfile(installed, source)
    else:
        subprocess.run([*cython, ROOT / folder / "kernel.pyx", "-o", source], check=True)
    flags = [*setting("FLAGS"), *SANITIZE, *toolchain.flags, "-w", "-shared", "-fPIC"]
    includes = [f"-I{each}" for each in (sysconfig.get_path("include"), ROOT, ROOT / folder)]
    subprocess.run([toolchain.compiler, *flags, *includes, source, "-o", library], check=True)


class Finder:
    """Makes imports find the sanitized kernels."""

    def __init__(self, toolchain):
        self._libraries = {name: toolchain.folder / f"{name}.so" for name in setting("KERNELS")}
        if early := self._libraries.keys() & sys.modules.keys():
            sys.exit(f"Imported before the sanitized build could stand in: {', '.join(early)}")

    def find_spec(self, name, *_):
        library = self._libraries.get(name)
        return library and spec_from_file_location(name, library)


def gcc_runtime():
    require(GCC)
    return subprocess.check_output(["gcc", "-print-file-name=libasan.so"], text=True).strip()


def require(toolchain):
    if not shutil.which(toolchain.compiler):
        sys.exit(f"The sanitizers need {toolchain.compiler}: apt-get install {toolchain.packages}")
    if not find_spec("Cython"):
        sys.exit("The sanitizers need Cython: pip install Cython")


def enter(toolchain, runtime):
    """Build the sanitized kernels and use them. Their runtime must load first, so this restarts."""
    if os.environ.get("LD_PRELOAD") == str(runtime):
        sys.meta_path.insert(0, Finder(toolchain))
        del os.environ["LD_PRELOAD"], os.environ["PYTHONMALLOC"]  # children run at full speed
        return
    require(toolchain)
    toolchain.folder.mkdir(parents=True, exist_ok=True)
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda kernel: build(toolchain, *kernel), setting("KERNELS").items()))
    added = {
        "LD_PRELOAD": str(runtime),
        "PYTHONMALLOC": "malloc",  # so that the sanitizer knows where each `bytes` ends
        "ASAN_OPTIONS": "detect_leaks=0:malloc_context_size=3",
        "UBSAN_OPTIONS": "print_stacktrace=1",
    }
    os.execve(sys.executable, sys.orig_argv, os.environ | added)
