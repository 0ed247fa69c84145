"""A client that knows only the paper and docs/protocol.md, and uses only socket and struct."""

import socket
import struct
from random import Random

import pytest
import worlds
from processes import json_lines, run, serve

QUERY, LABEL, RESPONSE, ACK, ERROR = 1, 2, 3, 4, 5


class PaperClient:
    def __init__(self, server, sock):
        self.server, self.sock = server, sock
        (self.ontology,) = json_lines("ontology", server.address, "--json")
        self.version = [self.ontology[key] for key in ("id", "major", "minor")]
        groups = (self.ontology[key] for key in ("types", "relations", "instances"))
        self.number = {entry["name"]: entry["number"] for group in groups for entry in group}

    def packet(self, kind, source_id, vertices, edges, piece=(1, 0), version=None):
        words = [kind, 0, 0, source_id, 0, *(version or self.version), *piece, len(vertices)]
        for key, type_name, instance in vertices:
            words += key, self.number[type_name], self.number.get(instance, 0)
        words.append(len(edges))
        for source, target, relation in edges:
            words += source, target, self.number[relation]
        return struct.pack(f"!{len(words)}I", *words)

    def send(self, *datagrams):
        for datagram in datagrams:
            self.sock.sendto(datagram, ("127.0.0.1", self.server.port))

    def receive(self):
        data = self.sock.recv(65536)
        assert len(data) <= 1400
        return struct.unpack_from(f"!{len(data) // 4}I", data)

    def register(self, source_id, *datagrams):
        self.send(*datagrams)
        kind, echoed, _ = self.receive()
        assert (kind, echoed) == (ACK, source_id)

    def search(self, source_id, *datagrams):
        """(weight, vertices, edges, pieces) by rank."""
        self.send(*datagrams)
        kind, echoed, engine_id = self.receive()
        assert (kind, echoed) == (ACK, source_id)
        ranks, count = {}, 1
        while len(ranks) < count or any(len(got) < got[0][9] for got in ranks.values()):
            words = self.receive()
            assert (words[0], *words[4:8]) == (RESPONSE, source_id, engine_id, *self.version[:2])
            count = words[1]
            ranks.setdefault(words[2], []).append(words)
        results = []
        for rank in sorted(ranks):
            vertices, edges = [], []
            for words in sorted(ranks[rank], key=lambda each: each[10]):
                middle = 12 + 3 * words[11]
                vertices += [words[at : at + 3] for at in range(12, middle, 3)]
                edges += [words[middle + 1 + 3 * n :][:3] for n in range(words[middle])]
            results.append((ranks[rank][0][3], vertices, edges, len(ranks[rank])))
        assert count or results == [(0, [], [], 1)]
        return results[:count]


@pytest.fixture
def client(directory):
    with serve(directory, 3) as server, socket.socket(type=socket.SOCK_DGRAM) as sock:
        sock.settimeout(20)
        yield PaperClient(server, sock)


def test_it_registers_labels_and_gets_them_back_ranked(client):
    cure = [(7, "Plant", "potato"), (9, "Ailment", "bunion")]
    assert client.search(1, client.packet(QUERY, 1, cure, [])) == []
    client.register(2, client.packet(LABEL, 2, cure, [(9, 7, "affects")]))
    exact = client.packet(LABEL, 3, cure, [(7, 9, "cures")])
    client.register(3, exact)
    client.register(3, exact)  # as after a lost acknowledgement

    first, second = client.search(4, client.packet(QUERY, 4, cure, [(7, 9, "treats")]))
    assert client.ontology["denominator"] >= first[0] > second[0] > 0
    number = client.number
    assert first[1] == [
        (1, number["Plant"], number["potato"]),
        (2, number["Ailment"], number["bunion"]),
    ]
    assert first[2] == [(1, 2, number["cures"])]
    assert len(json_lines("export", client.server.address)) == 2


def test_large_keynets_travel_in_pieces_both_ways(client):
    vertices = [(0, "Herb", "sage")] + [(key, "Ailment", None) for key in range(1, 300)]
    edges = [(0, key, "treats") for key in range(1, 300)]

    def pieces(kind, source_id):
        parts = [(vertices[at : at + 50], edges[::-1][at : at + 50]) for at in range(0, 300, 50)]
        datagrams = [client.packet(kind, source_id, *part, (6, n)) for n, part in enumerate(parts)]
        return datagrams[::-1]

    for source_id in range(12):
        small = [(0, "Herb", None)] + [(key, "Ailment", None) for key in range(1, source_id + 1)]
        client.register(source_id, client.packet(LABEL, source_id, small, []))
    client.register(20, *pieces(LABEL, 20))
    results = client.search(21, *pieces(QUERY, 21))
    assert len(results) == 10
    assert [each[0] for each in results] == sorted((each[0] for each in results), reverse=True)
    _, got_vertices, got_edges, piece_count = results[0]
    assert (len(got_vertices), len(got_edges)) == (300, 299)
    assert piece_count > 1


def test_bad_datagrams_are_refused_or_counted_and_the_engine_goes_on(client):
    plant = [(1, "Plant", None)]
    good = client.packet(QUERY, 5, plant, [])
    ontology, major, minor = client.version
    refused = [(good[:size], 1) for size in range(20, len(good))]
    refused += [(good + bytes(30_000), 1), (client.packet(QUERY, 5, plant, [], (2, 2)), 1)]
    refused += [(client.packet(QUERY, 5, plant, [], (2**32 - 1, 0)), 1)]
    for version in (ontology + 1, major, minor), (ontology, major + 1, 0), (ontology, major, 99):
        refused += [(client.packet(kind, 5, plant, [], version=version), 2) for kind in (1, 2)]
    refused += [(client.packet(LABEL, 5, plant, [(1, 2, "cures")]), 3)]
    for datagram, code in refused:
        client.send(datagram)
        words = client.receive()
        assert (words[0], words[1], words[3]) == (ERROR, 5, code)

    rng = Random(0)
    client.send(*(rng.randbytes(rng.randrange(200)) for _ in range(50)), b"", good[:19])
    client.register(6, client.packet(LABEL, 6, plant, []))
    assert len(client.search(7, client.packet(QUERY, 7, plant, []))) == 1
    (status,) = json_lines("status", client.server.address, "--json")
    assert status["counters"]["dropped"] == 52


def test_a_client_on_an_earlier_minor_version_keeps_working(client):
    label = worlds.chain("new", "Plant=G:99", "a new relation", "A new type")
    run("add", client.server.address, "-", "--extend", input=str(label).replace("'", '"'))
    assert len(client.search(1, client.packet(QUERY, 1, [(1, "Organism", None)], []))) == 1
