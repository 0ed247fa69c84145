import struct

from hypothesis import given
from hypothesis import strategies as st

from keynet.errors import InputError
from keynet.ontology.schema import Version
from keynet.wire import failures, packets


def test_a_query_is_the_papers_fields_in_order():
    datagrams = packets.encode((1, 2, 3, 4, 5), Version(6, 7, 8), [(9, 10, 11)], [(9, 9, 12)], None)
    words = 1, 2, 3, 4, 5, 6, 7, 8, 1, 0, 1, 9, 10, 11, 1, 9, 9, 12
    assert datagrams == [struct.pack("!18I", *words)]


@given(st.integers(0, 400), st.integers(0, 400), st.none() | st.integers(0, 5000))
def test_any_keynet_comes_back_from_its_pieces(vertex_count, edge_count, title_length):
    vertices = [(n, n + 1, 2**32 - 1) for n in range(vertex_count)]
    edges = [(n, 0, 7) for n in range(edge_count)]
    trailer = None if title_length is None else {"title": "é" * title_length}
    datagrams = packets.encode((3, 1, 0, 5, 6, 7), Version(1, 1, 0), vertices, edges, trailer)
    assert max(map(len, datagrams)) <= 1400
    assert packets.join([packets.decode(each) for each in datagrams]) == (vertices, edges, trailer)


def test_a_long_error_is_cut_to_one_datagram():
    packet = failures.error_packet(4, 5, InputError("wrong " * 900, "mend " * 900))
    source_id, error = failures.read_error_packet(packet)
    assert len(packet) <= 1400
    assert (source_id, type(error), error.message[:5]) == (4, InputError, "wrong")
