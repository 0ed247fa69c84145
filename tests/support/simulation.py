"""A whole cluster and its client in one process, on a seeded network and clock."""

import heapq
import itertools
import json
from collections import Counter
from functools import partial
from random import Random

import msgpack

from keynet.client.remote.backend import answer_of
from keynet.client.remote.protocol import ClientProtocol
from keynet.frontend.relay import Frontend
from keynet.node.serving.matcher import Matcher
from keynet.node.serving.node import Node
from keynet.node.serving.registrar import Registrar
from keynet.node.serving.roster import Machine, Roster
from keynet.node.serving.scatter_policy import ScatterPolicy, snapshot_bytes
from keynet.node.serving.write_queue import WriteQueue
from keynet.node.store.repository import Repository
from keynet.node.writing.writer import Writer
from keynet.operations.options import SEARCH_OPTIONS
from keynet.operations.records import SearchReply
from keynet.wire import failures, messages
from keynet.wire.keys import CLUSTER, SEARCH, WRITE
from keynet.wire.packets import BUNDLE, packet_type
from keynet.wire.seal import Sealed

CLIENT = ("127.0.0.9", 9)
STRANGER = ("127.0.0.8", 8)
CORES = 2


def at_once(work, done):
    done(work())


class Network:
    """Drops a share of the datagrams. With `disorder` it also repeats some and delays some."""

    def __init__(self, seed=0, loss=0.0, disorder=False):
        self.random, self.loss, self.disorder = Random(seed), loss, disorder
        self.now, self.tapped = 0.0, None
        self.endpoints, self.cut_off, self.strays = {}, set(), []
        self.bytes, self.datagrams, self.largest = Counter(), Counter(), 0
        self._queue, self._order, self._due = [], itertools.count(), {}

    def sender(self, source):
        def send(data, target):
            self.bytes[source, target] += len(data)
            self.datagrams[source, target] += 1
            if self.tapped is not None:
                self.tapped.append((data, source, target))
            if source != STRANGER and not (packet_type(data) == BUNDLE and source[0] == target[0]):
                self.largest = max(self.largest, len(data))
            if self.random.random() < self.loss or self.cut_off & {source, target}:
                return
            for _ in range(2 if self.disorder and self.random.random() < 0.1 else 1):
                late = self.disorder and self.random.random() < 0.2
                at = self.now + 0.0001 + (self.random.random() * 0.06 if late else 0)
                heapq.heappush(self._queue, (at, next(self._order), data, source, target))

        return send

    def forget_traffic(self):
        self.bytes.clear()
        self.datagrams.clear()

    def step(self):
        for address, endpoint in self.endpoints.items():
            due = self.now + max(endpoint.delay(), 0.00005)
            self._due[address] = min(self._due.get(address, due), due)
        sleeper = min(self._due, key=self._due.get)
        if self._queue and self._queue[0][0] <= self._due[sleeper]:
            self.now, _, data, source, target = heapq.heappop(self._queue)
            if target in self.endpoints:
                self.endpoints[target].receive(data, source, self.now)
            else:
                self.strays.append(data)
        else:
            self.now = self._due.pop(sleeper)
            self.endpoints[sleeper].wake(self.now)

    def run_until(self, done, most_s=120):
        deadline = self.now + most_s
        while not done():
            assert self.now < deadline, "the simulation did not finish"
            self.step()

    def run_for(self, seconds):
        end = self.now + seconds
        self.run_until(lambda: self.now >= end, seconds + 10)


class SimulatedCluster(Network):
    """`nodes` on each machine, all on one directory. The first machine has the front-end."""

    def __init__(
        self,
        directory,
        nodes,
        machines=1,
        key=None,
        client_key=None,
        scatter="always",
        budget_bytes=2**40,
        is_joined=False,
        **faults,
    ):
        super().__init__(**faults)
        self.machines = [
            Machine(f"m{m}", (f"127.0.1.{m}", 1), [(f"127.0.1.{m}", 100 + n) for n in range(nodes)])
            for m in range(machines)
        ]
        self.own, self._repositories = self.machines[0], []
        self.registrar_address = (self.own.frontend[0], 2)
        self.matcher_address = (self.own.frontend[0], 3)

        def opened():
            self._repositories.append(Repository(directory))
            return self._repositories[-1]

        def roster(machine):
            policy = ScatterPolicy(scatter, budget_bytes, partial(snapshot_bytes, self.repository))
            published = directory if is_joined else None
            made = Roster(
                machine, self.registrar_address, 2, published, self.matcher_address, policy
            )
            made.set_machines(self.machines)
            return made

        def start(address, make, lowest=CLUSTER, key=key):
            self.endpoints[address] = Sealed(key, lowest, self.sender(address), make)
            return self.endpoints[address].inner

        def frontend(send):
            sealed = lambda: self.endpoints[self.own.frontend]  # noqa: E731
            return Frontend(
                roster(self.own), send, self.random, opened(), CORES,
                lambda: sealed().role, relaying=bool(key),
            )  # fmt: skip

        def registrar(send):
            writer = Writer(repository := opened())
            writes = WriteQueue(lambda change, _: change(writer), self._offload_write)
            return Registrar(repository, self.own.frontend, send, writes, at_once)

        #: Make it a list, and each group of writes waits there to be called.
        self.held_groups = None
        self.repository = opened()
        self.frontend = start(self.own.frontend, frontend, SEARCH)
        self.registrar = start(self.registrar_address, registrar)
        self.matcher = start(
            self.matcher_address,
            partial(Matcher, directory, self.own.frontend, run=at_once),
        )
        self.nodes = [
            start(address, partial(Node, opened(), roster(machine), number, first_id=2**32 - 5))
            for machine in self.machines
            for number, address in enumerate(machine.nodes)
        ]
        client_key = client_key or (key and key.lowered(WRITE))
        self.session = start(
            CLIENT, partial(ClientProtocol, [self.own.frontend], first_id=1), 0, client_key
        )
        self.endpoints[CLIENT].on_unsealed = self.session.on_unsealed

    def _offload_write(self, work, done):
        if self.held_groups is None:
            at_once(work, done)
        else:
            self.held_groups.append(partial(at_once, work, done))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.matcher.exact.close()
        for repository in self._repositories:
            repository.close()

    def ontology(self):
        self.repository.refresh()
        return self.repository.ontology

    def start_search(self, graph, **options):
        replies = []
        schema = self.ontology().schema
        self.session.search(graph, schema, SEARCH_OPTIONS.check(options), replies.append, self.now)
        return replies

    def finish(self, replies):
        self.run_until(lambda: replies)
        return failures.outcome(replies[0])

    def search(self, graph, **options):
        return answer_of(SearchReply(*self.finish(self.start_search(graph, **options))))

    def call(self, operation, *arguments, fence=None):
        replies = []
        self.session.write(
            messages.request(operation, *arguments, fence=fence),
            replies.append,
            self.now,
            self.own.frontend,
        )
        return self.finish(replies)

    def add(self, labels):
        rows = b"".join(
            msgpack.packb((json.dumps(each).encode(), "", 1, None, None)) for each in labels
        )
        return self.call("upload", "one", 0, rows, (False, False, False))

    def remove(self, ids):
        return self.call("remove", ids)

    def send_raw(self, data, target=None):
        self.sender(STRANGER)(data, target or self.own.frontend)

    def between_nodes(self, counts):
        nodes = {address for machine in self.machines for address in machine.nodes}
        return sum(size for ends, size in counts.items() if set(ends) <= nodes)
