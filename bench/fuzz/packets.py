"""Datagrams into a simulated cluster and its client, with a key and without.

Nothing may raise, none of the paper's packets may make a request fail, and a good query must still
be answered. Clusters are used again until one is written to, since starting one is slow.
"""

import logging
import shutil
import traceback
from contextlib import contextmanager, suppress

from bench.fuzz import messages, world
from bench.fuzz.choices import Choices, noise
from keynet.errors import KeynetError
from keynet.wire import failures
from keynet.wire.keys import CLUSTER, SEARCH, WRITE, Key
from keynet.wire.messages import request
from keynet.wire.seal import Sealed
from tests.support.simulation import CLIENT, STRANGER, SimulatedCluster

KEY = Key(CLUSTER, bytes(32))
READER = "127.0.0.7", 7
GOOD_QUERY = {"vertices": [{"id": "a", "instance": "cs:dp"}, {"id": "b", "type": "Optimization"}]}
INPUTS_PER_CLUSTER = 200


def seeds():
    return noise(200, 300)


class Deaf:
    def __init__(self, send):
        self.send = send

    def receive(self, *_):
        pass

    wake = receive

    def delay(self):
        return 60.0


class Failures(logging.Handler):
    """Keeps the errors that were logged while a query or a label was being handled."""

    def __init__(self):
        super().__init__()
        self.errors = []

    def emit(self, record):
        if record.msg == "a request failed":
            _, error, trace = record.exc_info
            names = {frame.f_code.co_name for frame, _ in traceback.walk_tb(trace)}
            if names & {"_home", "_register"}:
                self.errors.append(error)


class Trial:
    """A cluster on its own copy of the data, with two more clients that only send."""

    def __init__(self, original, directory, key):
        shutil.rmtree(directory, ignore_errors=True)
        shutil.copytree(original, directory)
        self.cluster = cluster = SimulatedCluster(directory, 2, key=key)
        self.sends = {at: each.inner.exchange._send for at, each in cluster.endpoints.items()}
        for address, role in ((STRANGER, WRITE), (READER, SEARCH)):
            sealed = Sealed(key and key.lowered(role), 0, cluster.sender(address), Deaf)
            cluster.endpoints[address], self.sends[address] = sealed, sealed.inner.send
        self.members = [at for at in self.sends if at not in (CLIENT, STRANGER, READER)]
        self.version, self.position = cluster.ontology().version, cluster.repository.position
        self.expected, self.inputs = self.ask(), 0

    def ask(self):
        return [result.id for result in self.cluster.search(GOOD_QUERY)]

    def is_written_to(self):
        self.cluster.repository.refresh()
        return self.cluster.repository.position != self.position

    def act(self, c, as_member, replies):
        cluster = self.cluster
        source = c.pick(self.members if as_member else (STRANGER, STRANGER, READER))
        to = c.pick([*self.members, CLIENT]) if as_member or c.one_in(8) else cluster.own.frontend
        match c.below(8):
            case 0 | 1 | 2:
                datagrams = messages.paper(c, self.version)
            case 3 | 4:
                datagrams = messages.call(c, self.version)
            case 5:
                datagrams = [c.below(14).to_bytes(4) + c.blob(80)]
                if c.one_in(2):
                    datagrams = [messages.bundle(c, self.version)]
            case _:  # an answer that overtakes the true one
                self.begin_request(c, replies)
                to = c.pick([*self.members, CLIENT]) if as_member else CLIENT
                waiting = cluster.endpoints[to].inner.exchange.calls
                datagrams = messages.answer(c, c.pick([*waiting] or [0]))
        send = cluster.sender(source) if c.one_in(12) else self.sends[source]
        for datagram in datagrams[:: c.pick((1, -1))] * c.pick((1, 1, 1, 2)):
            send(c.seldom_damaged(datagram), to)
        for _ in range(c.below(8)):
            cluster.step()

    def begin_request(self, c, replies):
        cluster = self.cluster
        if c.one_in(2):
            message = request(*c.pick((["status"], ["get", "pooq"], ["remove", []])))
            cluster.session.read(message, replies.append, cluster.now)
        else:
            with suppress(KeynetError):  # the ontology may have changed
                cluster.start_search(GOOD_QUERY)
        for _ in range(c.below(8)):
            cluster.step()

    def run(self, c, as_member):
        cluster, replies = self.cluster, []
        self.inputs += 1
        for _ in range(12):
            if c:
                self.act(c, as_member, replies)
        # What is kept under a member's call ids must expire before the true member uses them.
        cluster.run_for(21 if as_member else 0.05)
        for reply in replies:
            try:
                failures.outcome(reply)
            except KeynetError as error:
                str(error)
        if self.is_written_to():
            assert cluster.search({"vertices": [{"id": "a"}]}).complete
        else:
            assert self.ask() == self.expected
        cluster.strays.clear()

    def close(self):
        for upload in self.cluster.registrar.uploads.values():
            upload.file.close()
        self.cluster.__exit__()


@contextmanager
def target(scratch):
    def test(data):
        c = Choices(data)
        keyed, as_member = c.one_in(2), c.one_in(5)
        if keyed not in trials:
            trials[keyed] = Trial(scratch / "data", scratch / str(keyed), KEY if keyed else None)
        trial = trials[keyed]
        logged.errors.clear()
        trial.run(c, as_member)
        if logged.errors and not as_member:  # a member's false answer may well fail a query
            raise logged.errors[0]
        if trial.is_written_to() or trial.inputs == INPUTS_PER_CLUSTER:
            trials.pop(keyed).close()

    world.create(scratch / "data").close()
    trials, logged, logger = {}, Failures(), logging.getLogger("keynet")
    logger.addHandler(logged)
    propagated, logger.propagate = logger.propagate, False
    try:
        yield test
    finally:
        logger.removeHandler(logged)
        logger.propagate = propagated
        for trial in trials.values():
            trial.close()
