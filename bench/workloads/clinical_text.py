"""Text that mentions the HPO's terms, whole and cut into sentences and pages."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from bench import datasets
from bench.harness import read_records

#: "Phenotypic abnormality".
PHENOTYPES = "HP:0000118"
PAGE_CHARS = 3_000
_DEFINITION = re.compile(r'^def: "(.+)" \[', re.MULTILINE)
_SENTENCE_END = re.compile(r"(?<=[.?!])\s+(?=[A-Z])")


def hpo_definitions() -> list[str]:
    return _DEFINITION.findall((datasets.hpo_folder() / "hp.obo").read_text(encoding="utf-8"))


def best_available() -> tuple[str, list[str]]:
    """A title, and the texts."""
    files = datasets.ABSTRACTS, datasets.NOTES
    if datasets.available(*files, otherwise="The HPO's own definitions stand in."):
        texts = [each["text"] for file in files for each in read_records(file.path)]
        return "abstracts and clinical notes", texts
    return "the HPO's definitions", list(pages(hpo_definitions()[::6]))


def sentences(texts: Iterable[str]) -> list[str]:
    """None is there twice."""
    return list(dict.fromkeys(each for text in texts for each in _SENTENCE_END.split(text)))


def pages(texts: Iterable[str]) -> Iterator[str]:
    """Their sentences, joined until there are `PAGE_CHARS` characters."""
    page = ""
    for sentence in sentences(texts):
        page += f"{sentence} "
        if len(page) >= PAGE_CHARS:
            yield page
            page = ""
