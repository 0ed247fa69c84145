from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

class Estimator:
    def __init__(self, rows: NDArray[np.float64], straight: bool) -> None: ...

class Arcs:
    def __init__(
        self, starts: NDArray[np.int32], heads: NDArray[np.int32], costs: NDArray[np.float64]
    ) -> None: ...
    def path(
        self,
        source: int,
        target: int,
        seconds: float,
        estimator: Estimator | None = None,
        weight: float = 1,
        main: Arcs | None = None,
        local: Iterable[int] = (),
    ) -> list[int] | None: ...
    def around(self, source: int, main: Arcs, entries: int, seconds: float) -> list[int]: ...
    def cost(self, path: Iterable[int]) -> float: ...
