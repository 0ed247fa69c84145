"""`make demo`: a real cluster, on five imaginary papers and then on the world's rare diseases.

Its data directories are made anew in the folder that is given, and stay there.
"""

from __future__ import annotations

import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[2]))  # bench/ is not installed
from bench.datasets import hpo_folder

KEYNET = str(Path(sys.executable).with_name("keynet"))
PAPERS = Path(__file__).resolve().parent / "papers"


def show(*arguments: str | Path) -> None:
    words = [each.name if isinstance(each, Path) else each for each in arguments]
    print(f"\n$ keynet {shlex.join(words)}", flush=True)


def run(*arguments: str | Path) -> None:
    show(*arguments)
    subprocess.run([KEYNET, *arguments], check=True)


@contextmanager
def served(directory: Path) -> Iterator[list[str]]:
    """The engine's address, and its page's."""
    arguments = "serve", directory, "--nodes", "3", "--port", "0", "--http", "0"
    show(*arguments)
    with subprocess.Popen([KEYNET, *arguments], stdout=subprocess.PIPE, text=True) as server:
        try:
            lines = [server.stdout.readline() if server.stdout else "" for _ in range(2)]
            print(*lines, sep="", end="")
            yield [line.split()[-1] for line in lines]
        finally:
            server.terminate()


def offer(page: str, directory: Path) -> None:
    print(f"\n# Search the diseases in your browser: {page}")
    if sys.stdin.isatty():
        with suppress(KeyboardInterrupt, EOFError):
            input("# Press Enter to stop. ")
    else:
        print("# There is no terminal to wait at, so it stops now.")
    again = shlex.join([os.path.relpath(KEYNET), "serve", str(directory), "--http", "8080"])
    print(f"# To serve it again: {again}")


def main(folder: Path) -> None:
    papers, diseases = folder / "papers", folder / "diseases"
    for directory in (papers, diseases):
        shutil.rmtree(directory, ignore_errors=True)
    print("# Which systems use dynamic programming to generate C* code?")
    run("init", papers, "--ontology", PAPERS / "ontology.yaml")
    with served(papers) as (address, _):
        run("add", address, PAPERS / "labels.jsonl")
        run("search", address, "(dynamic programming) <-[uses]- (Transformation) -[output]-> (C*)")
        print("\n# And exactly: how many systems use each method?")
        run("match", address, "(?system) -[uses]-> (?method), ?systems = count(?system)")

    print("\n# Which diseases fit these symptoms? Data: the Human Phenotype Ontology Consortium.")
    run("init", diseases, "--ontology", hpo_folder() / "hp.obo")
    print("\n# A label for each disease. A symptom weighs the share of patients who have it.")
    run("add", diseases, hpo_folder() / "phenotype.hpoa")
    with served(diseases) as (address, page):
        symptoms = "(spider fingers), (ectopia lentis), (aortic root aneurysm), (tall stature)"
        run("search", address, symptoms, "--top", "5")
        print("\n# Near misses are ranked too. Only these have all four:")
        run("search", address, symptoms, "--exact")
        print("\n# Plain words work as well, with what the patient does not have:")
        question = "Kayser-Fleischer rings with tremor and cirrhosis, but no fever"
        run("search", address, "--words", question, "--top", "3")
        print("\n# Why does a disease rank first?")
        run(
            "search",
            address,
            "(seizure), (cafe-au-lait spot), (Lisch nodules)",
            "--top",
            "1",
            "--explain",
        )
        run("ontology", address, "Lisch nodules")
        run("status", address)
        offer(page, diseases)


if __name__ == "__main__":
    main(Path(sys.argv[1] if sys.argv[1:] else "build/demo"))
