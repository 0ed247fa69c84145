"""Measure the quality of Keynet's answers, a part at a time. See docs/benchmarks.md."""

from __future__ import annotations

import argparse

from bench.quality import diagnoses, mechanisms, questions, tagging

PARTS = {
    "diagnoses": diagnoses.main,
    "mechanisms": mechanisms.main,
    "papers": questions.papers,
    "captions": questions.captions,
    "tagging": tagging.main,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.quality", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    names = parser.parse_args().parts or PARTS
    if unknown := [name for name in names if name not in PARTS]:
        parser.error(f"there is no part {unknown[0]}; the parts are {', '.join(PARTS)}")
    for name in names:
        PARTS[name]()


if __name__ == "__main__":
    main()
