from collections.abc import Callable, Iterable
from typing import TypeVar

_Vertex = TypeVar("_Vertex")
_Edge = TypeVar("_Edge")

def may_have_text(label: bytes) -> bool: ...
def draft_parts(
    given_vertices: Iterable[object],
    given_edges: Iterable[object],
    types: dict[str, int],
    relations: dict[str, int],
    max_name_chars: int,
    other_vertex: Callable[[object, int, dict[str, int]], _Vertex],
    other_edge: Callable[[object, int, dict[str, int]], _Edge],
) -> tuple[list[_Vertex], list[_Edge]]: ...
