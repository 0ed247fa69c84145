"""The work folder: corpora and data directories, which are made once and kept while they fit."""

from __future__ import annotations

import json
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path
from zlib import crc32

import keynet
from bench import datasets
from bench.harness import read_records, write_records
from bench.speed.turns import Feed
from bench.workloads.abstracts import abstracts, questions
from bench.workloads.corpus import write_corpus
from bench.workloads.diseases import disease_labels, orphanet_patients
from bench.workloads.shapes import Shapes, best_available
from keynet.files.json_values import JsonObject

#: The counts of queries in the stages are for a corpus with so many, and shrink with fewer.
QUERIES = 250_000
WARM_UP_QUERIES = 20_000
_LABELS_PER_ABSTRACT = 5
_QUESTIONS, _WARM_UP_QUESTIONS = 5_000, 2_000


def keep(folder: Path, stamp: object, make: Callable[[], object]) -> None:
    """Call `make` to fill the folder, unless it has been filled under an equal stamp."""
    path, text = folder / "stamp.json", json.dumps(stamp)
    if not path.exists() or path.read_text(encoding="utf-8") != text:
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        make()
        path.write_text(text, encoding="utf-8")


def size_of(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


@dataclass(frozen=True)
class Workload:
    """Labels, with queries to time and others to warm up on. No query is there twice."""

    folder: Path
    ontology: Path | None
    #: What its labels were made from.
    stamp: object
    timed: list[bytes]
    warm_up: list[bytes]

    @property
    def labels(self) -> Path:
        return self.folder / "corpus" / "labels.jsonl"

    def warm_up_queries(self) -> list[JsonObject]:
        return Feed(self.warm_up).take(len(self.warm_up))

    def build(self, add: Callable[[Path], object]) -> None:
        """Make the data directory anew. `add` is given it empty, and must add the labels."""
        shutil.rmtree(self.folder / "engine", ignore_errors=True)
        self._keep_directory(add)

    def directory(self) -> Path:
        """The data directory, with an index in today's format. No stage may write to it."""

        def add(directory: Path) -> None:
            with keynet.open(directory) as engine:
                engine.add(self.labels, extend=True)

        directory = self._keep_directory(add)
        with keynet.open(directory) as engine:
            engine.search(json.loads(self.warm_up[0]))
        return directory

    def _keep_directory(self, add: Callable[[Path], object]) -> Path:
        directory = self.folder / "engine" / "data"

        def make() -> None:
            keynet.init(directory, self.ontology).close()
            add(directory)

        keep(directory.parent, self.stamp, make)
        return directory

    @contextmanager
    def copy(self) -> Iterator[Path]:
        """A copy of the data directory, to write to."""
        copied = self.folder / "copy"
        shutil.rmtree(copied, ignore_errors=True)
        try:
            shutil.copytree(self.directory(), copied)
            os.sync()  # or the first write would wait for the copy to reach the disk
            yield copied
        finally:
            shutil.rmtree(copied, ignore_errors=True)


@dataclass
class Workspace:
    folder: Path
    labels: int
    queries: int

    def scaled(self, queries: int) -> int:
        return max(4, queries * self.queries // QUERIES)

    @cached_property
    def shapes(self) -> Shapes:
        return best_available()

    @cached_property
    def grown(self) -> Workload:
        return self.grow(self.labels, self.queries, self.scaled(WARM_UP_QUERIES))

    def grow(self, labels: int, queries: int, warm_up: int) -> Workload:
        """A grown corpus. The last `warm_up` of its queries are to warm up on."""
        folder = self.folder / f"grown-{labels}"
        corpus = folder / "corpus"
        stamp = [labels, crc32(json.dumps(self.shapes).encode())]
        keep(
            corpus,
            [stamp, queries],
            lambda: write_corpus(corpus, self.shapes, labels=labels, queries=queries),
        )
        lines = (corpus / "queries.jsonl").read_bytes().splitlines()
        return Workload(folder, corpus / "ontology.json", stamp, lines[:-warm_up], lines[-warm_up:])

    @property
    def abstract_count(self) -> int:
        return self.labels // _LABELS_PER_ABSTRACT

    @cached_property
    def abstracts(self) -> Workload:
        """Synthetic abstracts, and questions in plain words."""
        folder = self.folder / f"abstracts-{self.abstract_count}"
        corpus, warm_up = folder / "corpus", self.scaled(_WARM_UP_QUESTIONS)
        count = self.scaled(_QUESTIONS) + warm_up
        stamp = [self.abstract_count, next(abstracts(1))]

        def make() -> None:
            labels = list(abstracts(self.abstract_count))
            write_records(corpus / "labels.jsonl", labels)
            write_records(corpus / "queries.jsonl", islice(questions(labels), count))

        keep(corpus, [stamp, count], make)
        lines = (corpus / "queries.jsonl").read_bytes().splitlines()
        return Workload(folder, None, stamp, lines[:-warm_up], lines[-warm_up:])

    @cached_property
    def has_published_patients(self) -> bool:
        return datasets.available(datasets.PATIENTS, otherwise="Synthetic patients stand in.")

    @cached_property
    def diseases(self) -> Workload:
        """The published patients are timed, and the synthetic ones warm up.

        Without the published ones, every other synthetic patient is timed.
        """
        folder = self.folder / "diseases"
        corpus, ontology = folder / "corpus", datasets.hpo_folder() / "hp.obo"

        def make() -> None:
            labels = disease_labels()
            write_records(corpus / "labels.jsonl", labels)
            synthetic = orphanet_patients(labels)
            timed, warm_up = synthetic[::2], synthetic[1::2]
            if self.has_published_patients:
                timed, warm_up = list(read_records(datasets.PATIENTS.path)), synthetic
            seen: set[frozenset[str]] = set()
            write_records(corpus / "timed.jsonl", _distinct_patients(timed, seen))
            write_records(corpus / "warm-up.jsonl", _distinct_patients(warm_up, seen))

        stamp = ontology.stat().st_size
        keep(corpus, [stamp, self.has_published_patients], make)
        timed, warm_up = (
            (corpus / f"{name}.jsonl").read_bytes().splitlines() for name in ("timed", "warm-up")
        )
        return Workload(folder, ontology, stamp, timed, warm_up)


def _distinct_patients(
    patients: list[JsonObject], seen: set[frozenset[str]]
) -> Iterator[JsonObject]:
    for each in patients:
        phenotypes = frozenset(vertex.get("instance", "") for vertex in each["vertices"])
        if phenotypes not in seen:
            seen.add(phenotypes)
            yield {"id": f"p{len(seen)}", "vertices": each["vertices"], "edges": each["edges"]}
