"""The Cython sources agree with Python's constants, and do not depend on the order of includes."""

import ast
import re
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

from keynet import limits, scoring
from keynet.fragments import given, lineages
from keynet.graph import packed, values
from keynet.node.index import tiers
from keynet.ontology import concept
from keynet.text import analysis, names

ROOT = Path(__file__).resolve().parents[3]
SOURCES = sorted(
    path.relative_to(ROOT)
    for folder in ("keynet", "node")
    for path in (ROOT / folder).rglob("*")
    if path.suffix in (".pyx", ".pxi", ".pxd")
)
KERNELS_WITH_INCLUDES = {
    "keynet.fragments.kernel": "keynet/fragments/kernel.pyx",
    "keynet.node.index.kernel": "node/index/kernel.pyx",
}
STRINGS_AND_COMMENTS = re.compile(r'""".*?"""|"[^"\n]*"|#[^\n]*', re.S)
CIMPORT = re.compile(r"^from \S+ cimport (\([^)]*\)|.*)|^cimport (\w+)", re.M)
#: A type, a constant or a function, at the top of a file or in an enum or an extern block.
DECLARATION = re.compile(
    r"""^ctypedef\ \w+\ (\w+)
    | ^cdef\ (?:packed\ )?(?:struct|enum|class)\ (\w+)
    | ^cdef\ (?:inline\ )?\w+\ (\w+)\(
    | ^\ {4}(?:const\ \w+\ )?([A-Z][A-Z_]+)\b\ *(?:=|$)
    | ^\ {4}\w+\ (\w+)\ \(
    | ^\ {4}(?:size_t|void)\ (\w+)\(
    | ^\ {4}(?:enum:|ctypedef\ struct)\ (\w+)""",
    re.M | re.X,
)


def code(path):
    return STRINGS_AND_COMMENTS.sub("", (ROOT / path).read_text())


def declared(path):
    return {"".join(groups) for groups in DECLARATION.findall(code(path))}


def cimported(path):
    return set(re.findall(r"\w+", " ".join(map("".join, CIMPORT.findall(code(path))))))


def used(path):
    return set(re.findall(r"(?<![.\w])\w+", CIMPORT.sub("", code(path))))


def constant(name):
    """The value of an enum's member, or of an extern constant whose C name is a literal."""
    headers = "".join((ROOT / path).read_text() for path in SOURCES if path.suffix == ".pxd")
    (literal,) = re.findall(rf'^    (?:const \w+ )?{name} (?:= |")(0x[0-9A-F]+|\d+)', headers, re.M)
    return int(literal, 0)


@pytest.mark.parametrize(
    ("name", "in_python"),
    [
        ("PARTITIONS", tiers.PARTITIONS),
        ("SERIAL_BITS", scoring.SERIAL_BITS),
        ("FULL_IMPACT", scoring.FULL_IMPACT),
        ("VALUE_FLAG", packed.VALUE_FLAG),
        ("KIND_SHIFT", lineages.NUMBER_MASK.bit_length()),
        ("TYPE", concept.TYPE),
        ("RELATION", concept.RELATION),
        ("INSTANCE", concept.INSTANCE),
        ("VALUE", values.VALUE_KIND),
        ("VALUE_NUMBER", lineages._VALUE_NUMBER_KIND),
        ("MAX_SUBSTITUTES", limits.MAX_SUBSTITUTES),
        *(
            (name, value)
            for module in (given, analysis, names)
            for name, value in vars(module).items()
            if re.fullmatch("(IS|HAS|NEEDS|STARTS)_[A-Z_]+|MAX_NAME_WORDS", name)
        ),
    ],
)
def test_a_constant_is_the_same_in_cython_and_in_python(name, in_python):
    assert constant(name) == in_python


def test_the_widths_and_masks_of_bit_fields_fit_together():
    assert constant("PARTITIONS") + constant("SHARED_BLOCKS") <= 2 ** (64 - constant("BLOCK_SHIFT"))
    assert constant("HASH_MASK") == 2 ** constant("BLOCK_SHIFT") - 1
    assert constant("FULL_IMPACT") == 2 ** constant("IMPACT_BITS") == constant("IMPACT_MASK") + 1


def test_no_name_is_declared_twice():
    counts = Counter(name for path in SOURCES for name in declared(path))
    assert {"QueryTerm", "PARTITIONS", "HASH_MASK", "prefetch", "Buffer", "seek"} <= set(counts)
    shared = declared("keynet/fragments/kernel.pxd")  # the module's own header declares it too
    assert [name for name, count in counts.items() if count > 1 + (name in shared)] == []


@pytest.mark.parametrize("path", SOURCES, ids=str)
def test_a_file_cimports_exactly_what_it_uses(path):
    """Else it could lean on the cimport of a file that happens to be included before it."""
    importable = set().union(*map(cimported, SOURCES))
    assert cimported(path) == used(path) & importable - declared(path)


def test_what_included_files_share_is_only_functions_and_classes():
    """Cython finds those anywhere in a module. A type or a constant must come before its use."""
    parts = {path: used(path) for path in SOURCES if path.suffix == ".pxi"}
    for path in parts:
        callables = re.findall(r"^cdef (?:class (\w+)|.* (\w+)\()", code(path), re.M)
        private = declared(path) - set(map("".join, callables))
        for other, in_use in parts.items():
            assert other == path or not private & in_use, f"{other} uses a declaration of {path}"


@pytest.mark.parametrize(("module", "source"), KERNELS_WITH_INCLUDES.items())
def test_a_kernel_translates_with_its_includes_reversed(module, source, tmp_path):
    pytest.importorskip("Cython")
    for path in SOURCES:
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / path, tmp_path / path)
        (tmp_path / path).with_name("__init__.py").touch()
    (tmp_path / "node/__init__.py").touch()
    includes = re.findall(r"^include .*\n", (ROOT / source).read_text(), re.M)
    assert len(includes) > 1
    (tmp_path / source).write_text("".join(reversed(includes)))
    setting = re.search(r"^DIRECTIVES = (.*)", (ROOT / "setup.py").read_text(), re.M)[1]
    directives = ",".join(f"{key}={value}" for key, value in ast.literal_eval(setting).items())
    command = [sys.executable, "-m", "cython", "-Werror", "-I", ".", "-X", directives]
    subprocess.run([*command, "--module-name", module, source], cwd=tmp_path, check=True)
