"""Keys. Each role's key is derived from the one above it, so it tells nothing about that one."""

from __future__ import annotations

import re
import secrets
from dataclasses import dataclass, field
from hashlib import blake2b

from keynet.errors import InputError

CLUSTER, WRITE, SEARCH = 1, 2, 3
ROLE_NAMES = {CLUSTER: "cluster", WRITE: "write", SEARCH: "search"}
_TEXT = re.compile(r"keynet-(cluster|write|search)-([0-9a-f]{64})")


@dataclass(frozen=True)
class Key:
    role: int
    secret: bytes = field(repr=False)

    @classmethod
    def generate(cls) -> Key:
        return cls(CLUSTER, secrets.token_bytes(32))

    @classmethod
    def parse(cls, text: str) -> Key:
        found = _TEXT.fullmatch(text.strip())
        if not found:
            raise InputError("that is not a key", "`keynet key FILE` makes one.")
        role = next(role for role, name in ROLE_NAMES.items() if name == found[1])
        return cls(role, bytes.fromhex(found[2]))

    def text(self) -> str:
        return f"keynet-{ROLE_NAMES[self.role]}-{self.secret.hex()}"

    def lowered(self, role: int) -> Key:
        """The key of a role that may do no more than this one."""
        if role < self.role:
            raise InputError(f"a {ROLE_NAMES[self.role]} key is no {ROLE_NAMES[role]} key")
        if role == self.role:
            return self
        return Key(self.role + 1, self.signer(b"lower", 32).digest()).lowered(role)

    def signer(self, purpose: bytes, size: int = 16) -> blake2b:
        """A keyed hash. What is signed for one purpose is no good for another."""
        return blake2b(key=self.secret, person=purpose, digest_size=size)
