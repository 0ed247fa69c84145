"""Coverage-guided fuzzing: python -m bench.fuzz TARGET [--seconds 600] [SAVED_INPUT ...]"""

import argparse
import shutil
import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from bench.fuzz import sanitizers

#: The longest input of each target, in bytes.
LONGEST = {"packets": 2_048, "kernel": 2_048, "notation": 512}
HANG_S = 20


def main():
    parser = argparse.ArgumentParser(prog="python -m bench.fuzz", description=__doc__)
    parser.add_argument("target", choices=LONGEST)
    parser.add_argument("inputs", nargs="*", help="saved inputs to run again, in place of fuzzing")
    parser.add_argument("--seconds", type=int, default=600)
    options = parser.parse_args()
    if not find_spec("atheris"):
        sys.exit("Fuzzing needs atheris: pip install atheris")
    import atheris

    if options.target == "kernel":
        sanitizers.enter(sanitizers.CLANG, Path(atheris.path()) / "asan_with_fuzzer.so")
    with atheris.instrument_imports(include=["keynet", "lark"]):
        module = import_module(f"bench.fuzz.{options.target}")
    folder = sanitizers.BUILD / options.target
    (folder / "corpus").mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(module.seeds()):
        (folder / "corpus" / f"seed-{number}").write_bytes(seed)
    flags = [
        f"-max_total_time={options.seconds}",
        f"-max_len={LONGEST[options.target]}",
        f"-timeout={HANG_S}",
        f"-artifact_prefix={folder}/",
        "-len_control=0",
        "-print_final_stats=1",
    ]
    scratch = folder / "scratch"  # libFuzzer exits without unwinding, so the next run clears it
    shutil.rmtree(scratch, ignore_errors=True)
    scratch.mkdir()
    with module.target(scratch) as test:
        inputs = options.inputs or [str(folder / "corpus")]
        atheris.Setup([sys.argv[0], *flags, *inputs], atheris.instrument_func(lambda d: test(d)))
        atheris.Fuzz()


main()
