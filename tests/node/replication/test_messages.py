import msgpack
import pytest

from keynet.node.replication.messages import NO_KEY, LogMessage, sign, verify
from keynet.wire.keys import Key

MESSAGE = LogMessage("c", 5, "w", 1, True, 9, b"data")


def test_a_log_message_is_sent_as_a_list_of_its_fields():
    signed = sign(NO_KEY, b"log", MESSAGE)
    assert msgpack.unpackb(signed[16:]) == ["c", 5, "w", 1, True, 9, b"data"]
    assert verify(NO_KEY, b"log", signed, LogMessage) == MESSAGE


@pytest.mark.parametrize(
    "signed",
    [
        sign(Key.generate(), b"log", MESSAGE),
        sign(NO_KEY, b"member", MESSAGE),
        sign(NO_KEY, b"log", MESSAGE[:-1]),
        sign(NO_KEY, b"log", MESSAGE._replace(sequence="5")),
    ],
    ids=["another key", "another purpose", "a missing field", "a field of the wrong type"],
)
def test_a_message_with_the_wrong_signature_or_shape_is_refused(signed):
    assert verify(NO_KEY, b"log", signed, LogMessage) is None
