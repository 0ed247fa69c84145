"""Lists the packages, and builds the compiled kernels. Everything else is in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

KERNELS = {
    "keynet.fragments.kernel": "keynet/fragments",
    "keynet.node.index.kernel": "node/index",
    "keynet.node.routes.kernel": "node/routes",
}
# What a kernel includes or cimports, from its own folder and from keynet/.
PARTS = "*.px[di]"
# Scores must come out the same in C and in Python, so multiplications and additions stay unfused.
FLAGS = ["-g0", "-ffp-contract=off", "-fno-strict-aliasing"]
if "-O0" not in os.environ.get("CFLAGS", "").split():
    FLAGS.append("-O3")
DIRECTIVES = {"language_level": 3, "boundscheck": False, "wraparound": False, "cdivision": True}

extensions = [
    Extension(
        name,
        [f"{folder}/kernel.pyx"],
        depends=sorted(str(path) for each in ("keynet", folder) for path in Path(each).glob(PARTS)),
        extra_compile_args=FLAGS,
    )
    for name, folder in KERNELS.items()
]
found = find_packages(include=["keynet*", "ontology*", "node*", "client*", "frontend*"])
setup(
    packages=[f"keynet.{name}".replace("keynet.keynet", "keynet") for name in found],
    ext_modules=cythonize(extensions, compiler_directives=DIRECTIVES, build_dir="build/cython"),
)
