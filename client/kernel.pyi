from collections.abc import Callable, Sequence

from keynet.client.hits import Match, Result
from keynet.operations.records import ResultRow

def is_builtin(value: object, depth: int) -> bool: ...
def to_results(
    rows: Sequence[ResultRow],
    result_class: type[Result],
    denominator: float,
    to_matches: Callable[[Sequence[tuple[str, float, str | None]]], tuple[Match, ...]],
) -> list[Result]: ...
