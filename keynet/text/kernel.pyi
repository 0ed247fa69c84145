from typing import TypeAlias

#: The indexes of its first and last tokens; the instance's number; the flags of names.pxd; how
#: many words the name has; and the first and last tokens of its gap, if it has one.
_Match: TypeAlias = tuple[int, int, int, int, int, int, int]

class NameIndex:
    def add(self, encoded: bytes) -> None: ...
    def has_stem(self, stem: int) -> bool: ...
    def matches(self, tokens: bytes) -> list[_Match]: ...
