"""Lists the packages, and builds the compiled kernels. Everything else is in pyproject.toml."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

KERNELS = {
    "keynet.client.kernel": "client",
    "keynet.fragments.kernel": "keynet/fragments",
    "keynet.graph.kernel": "keynet/graph",
    "keynet.node.index.kernel": "node/index",
    "keynet.node.routes.kernel": "node/routes",
    "keynet.text.kernel": "keynet/text",
    "keynet.node.store.kernel": "node/store",
}
# Scores must come out the same in C and in Python, so multiplications and additions stay unfused.
FLAGS = ["-g0", "-ffp-contract=off", "-fno-strict-aliasing"]
if "-O0" not in os.environ.get("CFLAGS", "").split():
    FLAGS.append("-O3")
DIRECTIVES = {"language_level": 3, "boundscheck": False, "wraparound": False, "cdivision": True}

extensions = [
    Extension(
        name,
        [f"{folder}/kernel.pyx"],
        # Cython itself follows includes and cimports.
        depends=sorted(map(str, Path(folder).glob("*.h"))),
        include_dirs=[folder],
        extra_compile_args=FLAGS,
    )
    for name, folder in KERNELS.items()
]
if not {"sdist", "egg_info", "dist_info"} & set(sys.argv):  # these compile nothing
    extensions = cythonize(
        extensions,
        compiler_directives=DIRECTIVES,
        build_dir="build/cython",
        cache=os.environ.get("CYTHON_CACHE_DIR", False),
    )
found = find_packages(include=["keynet*", "ontology*", "node*", "client*", "frontend*"])
setup(
    packages=[f"keynet.{name}".replace("keynet.keynet", "keynet") for name in found],
    ext_modules=extensions,
    options={"build_ext": {"parallel": os.cpu_count()}},
)
