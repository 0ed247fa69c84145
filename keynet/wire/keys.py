"""Keys. Each role's key is derived from the one above it, so it tells nothing about that one."""

from __future__ import annotations

import re
import secrets
from dataclasses import dataclass, field
from hashlib import blake2b

from keynet.errors import InputError

CLUSTER, WRITE, SEARCH = 1, 2, 3
ROLE_NAMES = {CLUSTER: "cluster", WRITE: "write", SEARCH: "search"}
_MOST_KEYS = 4
_TEXT = re.compile(r"keynet-(cluster|write|search)-([0-9a-f]{64})")


@dataclass(frozen=True)
class Key:
    """While a cluster's key is being changed, a machine signs with one and accepts others too."""

    role: int
    secret: bytes = field(repr=False)
    other_secrets: tuple[bytes, ...] = field(default=(), repr=False)

    @classmethod
    def generate(cls) -> Key:
        return cls(CLUSTER, secrets.token_bytes(32))

    @classmethod
    def parse(cls, text: str) -> Key:
        """One key; or several of one role, separated by white space, of which the first signs."""
        words = list(dict.fromkeys(text.split()))
        found = [match for word in words if (match := _TEXT.fullmatch(word))]
        if not found or len(found) < len(words):
            raise InputError("that is not a key", "`keynet key FILE` makes one.")
        if len({each[1] for each in found}) > 1 or len(found) > _MOST_KEYS:
            raise InputError(
                f"keys that go together must have one role, and be at most {_MOST_KEYS}"
            )
        role = next(role for role, name in ROLE_NAMES.items() if name == found[0][1])
        first, *others = (bytes.fromhex(each[2]) for each in found)
        return cls(role, first, tuple(others))

    def accepted(self) -> list[Key]:
        """Each of its keys by itself, beginning with the one that signs."""
        return [Key(self.role, secret) for secret in (self.secret, *self.other_secrets)]

    def text(self) -> str:
        prefix = f"keynet-{ROLE_NAMES[self.role]}-"
        return "\n".join(prefix + each.secret.hex() for each in self.accepted())

    def fingerprint(self) -> str:
        """It tells the key that signs from any other, and gives nothing away."""
        return self.signer(b"fingerprint", 8).hexdigest()

    def lowered(self, role: int) -> Key:
        """The key of a role that may do no more than this one."""
        if role < self.role:
            raise InputError(f"a {ROLE_NAMES[self.role]} key is no {ROLE_NAMES[role]} key")
        if role == self.role:
            return self
        first, *others = (each.signer(b"lower", 32).digest() for each in self.accepted())
        return Key(self.role + 1, first, tuple(others)).lowered(role)

    def signer(self, purpose: bytes, size: int = 16) -> blake2b:
        """A keyed hash. What is signed for one purpose is no good for another."""
        return blake2b(key=self.secret, person=purpose, digest_size=size)
