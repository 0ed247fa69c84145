"""A fuzzer's bytes, read as a series of choices. Past their end, every choice is the first."""

import math
import struct
from random import Random


class Choices:
    def __init__(self, data):
        self._data, self._at = data, 0

    def __bool__(self):
        return self._at < len(self._data)

    def take(self, size):
        self._at += size
        return self._data[self._at - size : self._at].ljust(size, b"\0")

    def below(self, end):
        return int.from_bytes(self.take(((end - 1).bit_length() + 7) // 8)) % end

    def one_in(self, count):
        return self.below(count) == count - 1

    def pick(self, options):
        return options[self.below(len(options))]

    def several(self, make, most):
        return [make() for _ in range(self.below(most + 1))]

    def blob(self, most=255):
        return self.take(self.below(most + 1))

    def integer(self, usual=8, bits=32):
        """Mostly below `usual`, and otherwise at the edge of its type or anywhere in it."""
        if not self.one_in(12):
            return self.below(usual)
        top = 1 << bits
        return self.pick((top - 1, top - 2, top // 2, top // 2 - 1, self.below(top)))

    def real(self):
        if not self.one_in(12):
            return self.pick((1.0, 0.5, 0.9, 0.01))
        anything = struct.unpack("d", self.take(8))[0]
        return self.pick((0.0, -1.0, 5e-324, 1e29, 1e308, math.inf, math.nan, anything))

    def damaged(self, data):
        """With a few bytes changed, cut out or put in."""
        data = bytearray(data)
        for _ in range(1 + self.below(3)):
            at, size = self.below(len(data) + 1), self.pick((1, 1, 4, 8, len(data)))
            data[at : at + size] = self.take(self.pick((min(size, 8), min(size, 8), 0, 8)))
        return bytes(data)

    def seldom_damaged(self, data):
        return self.damaged(data) if self.one_in(24) else data


def noise(count, size):
    random = Random(0)
    return [random.randbytes(random.randrange(size)) for _ in range(count)]
