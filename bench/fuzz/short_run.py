"""A short, seeded run on the sanitized kernels: python -m bench.fuzz.short_run

Only this process has those kernels. Any that it starts has the ordinary ones.
"""

import faulthandler
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from bench.fuzz import sanitizers
from bench.processes import in_new_process

KERNEL_INPUTS, KERNEL_INPUT_BYTES = 2_500, 600
#: A run that takes longer has hung, and ends with its stack.
HANG_S = 240
_SEARCH = "tests/node/search/test_against_naive.py"
_NARROWING = "tests/node/search/test_narrowing.py"
_ROUTES = "tests/node/routes/test_against_networkx.py"
_SCANNER = "tests/node/store/test_plain_labels.py"
TESTS = [
    "tests/test_fuzz.py",
    "tests/keynet/fragments/test_terms.py",
    "tests/node/index",
    f"{_SCANNER}::test_the_scanner_accepts_only_valid_json_and_reads_it_rightly",
    f"{_SCANNER}::test_the_short_cut_stores_the_same_bytes_and_gives_the_same_errors[0]",
    f"{_ROUTES}::test_random_graphs_with_loops_parallel_arcs_and_zero_costs[real]",
    f"{_SEARCH}::test_any_mix_of_writes_ranks_as_the_naive_scorer_does[0]",
    f"{_NARROWING}::test_any_mix_of_writes_is_narrowed_as_the_naive_scorer_does[1]",
    f"{_SEARCH}::test_an_answer_is_that_of_one_moment_while_writes_go_on",
]
#: Python is several times slower here. These tests are timed, or mostly add labels.
LEFT_OUT = [
    "test_the_longest_queries_are_quick",
    "test_the_memory_of_other_partitions_is_given_back",
    "test_the_space_of_removed_labels_comes_back",
    "test_two_writers_and_their_merges_leave_a_few_sound_tiers",
]


def main():
    sanitizers.enter(sanitizers.GCC, sanitizers.gcc_runtime())
    faulthandler.dump_traceback_later(HANG_S, exit=True)
    import pytest

    from bench.fuzz import kernel, long_lists
    from bench.fuzz.choices import noise

    with TemporaryDirectory() as scratch:
        with kernel.target(Path(scratch)) as test:
            for data in noise(KERNEL_INPUTS, KERNEL_INPUT_BYTES):
                test(data)
        directory = Path(scratch) / "long-lists"
        long_lists.check(directory, in_new_process(long_lists.make, directory))
    # A sanitizer ends the process at once, and its report would be lost if pytest held the stream.
    flags = ["--capture=sys", "--quiet", "-k", f"not ({' or '.join(LEFT_OUT)})", *sys.argv[1:]]
    sys.exit(pytest.main([*flags, *(f"{sanitizers.ROOT}/{each}" for each in TESTS)]))


if __name__ == "__main__":
    main()
