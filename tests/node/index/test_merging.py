"""A merge of segments is compared with building one from the labels that stay."""

from array import array
from random import Random

import pytest

from keynet.node.index import merging
from keynet.node.index.kernel import DamagedSegment, SegmentBuilder
from keynet.node.index.merging import SegmentMerge


def random_labels(rng):
    """Terms of every frequency, so that lists take every encoding, and change it in a merge."""
    terms = [rng.randrange(320) << 55 | rng.getrandbits(55) for _ in range(60)]
    labels = []
    for serial in range(rng.choice([0, 1, 9, 300, 1_200])):
        chosen = [term for rank, term in enumerate(terms) if rng.random() < 0.88**rank]
        impacts = bytes(64 if term % 2 else rng.randint(1, 64) for term in chosen)
        fields = f"L{serial}", rng.choice([None, "é" * rng.randint(1, 30)]), None
        labels.append((rng.randint(1, 5) << 40 | serial, fields, array("Q", chosen), impacts))
    return labels


def built(labels):
    parts = []
    builder = SegmentBuilder(parts.append, True)
    for key, fields, hashes, impacts in sorted(labels):
        builder.add(key, fields, hashes.tobytes(), impacts)
    builder.finish()
    return b"".join(parts)


def dealt(rng, labels):
    hands = [[] for _ in range(rng.choice([1, 2, 3, 11]))]
    for label in labels:
        rng.choice(hands).append(label)
    return [built(hand) for hand in hands]


@pytest.mark.parametrize("seed", range(40))
def test_a_merge_gives_the_bytes_of_a_build_however_often_it_is_taken_up(seed, monkeypatch):
    rng = Random(seed)
    monkeypatch.setattr(merging, "PART_BYTES", rng.choice([1, 700, 2**22]))
    labels, share = random_labels(rng), rng.choice([0, 0.1, 0.9, 1])
    gone = [label for label in labels if rng.random() < share]
    strangers = [(7 << 40 | n, ("x", None, None), array("Q"), b"") for n in range(3)]
    inputs, cancelled = dealt(rng, labels), dealt(rng, gone + strangers)
    parts, done, is_whole = [], [], False
    while not is_whole:
        steps = SegmentMerge(inputs, cancelled).write(parts.append, done, rng.choice([1, 2]))
        is_whole = all(rng.random() > 0.05 for _ in steps)
        steps.close()
    gone_keys = {label[0] for label in gone}
    assert b"".join(parts) == built(label for label in labels if label[0] not in gone_keys)


def test_a_damaged_block_is_not_merged():
    labels = [(key, ("a", None, None), array("Q", [key]), b"\x40") for key in range(1, 99)]
    damaged = bytearray(built(labels[1:]))
    damaged[-320 * 32 - 64 - 100] ^= 1
    with pytest.raises(DamagedSegment):
        merging.merged([built(labels[:1]), bytes(damaged)])
