"""A member without its lease, on the simulated network. The test plays its registrar and peers."""

import pytest
import worlds
from simulation import CLIENT, SimulatedCluster

import keynet
from keynet import limits
from keynet import operations as ops
from keynet.client.remote.protocol import Frontends
from keynet.node.serving.freshness import STALE_NOTICE
from keynet.node.serving.roster import publish
from keynet.operations.calls import OPERATIONS, Consistency
from keynet.operations.records import MemberReport
from keynet.wire import failures, messages
from keynet.wire.exchange import Exchange
from keynet.wire.packets import packet_type

QUERY = worlds.chain("q", "Plant")


class Peer:
    """Another machine's front-end. It gives its `report`, and "peer" for any other call."""

    def __init__(self, send, report):
        self.exchange, self.report = Exchange(send, 0, self._serve), report

    def _serve(self, key, message):
        is_report = messages.read_request(message).operation == ops.member_report.name
        self.exchange.reply(key, failures.success(self.report if is_report else "peer"))

    def receive(self, data, sender, now):
        self.exchange.receive(packet_type(data), data, sender)

    def wake(self, now):
        pass

    def delay(self):
        return 1.0


class Member(SimulatedCluster):
    def __init__(self, directory):
        super().__init__(directory, 1, machines=3, scatter="auto", is_joined=True)
        self.directory, self.peers = directory, []
        for machine in self.machines[1:]:
            level = MemberReport(self.repository.position, is_following=False)
            self.endpoints[machine.frontend] = peer = Peer(self.sender(machine.frontend), level)
            self.peers.append(peer)
        self.publish(fresh_at=0.0)
        self.run_for(3)

    def publish(self, **state):
        progress = {"cluster": "c", "sequence": 1, "position": 0}
        rest = {"run": "r", "beat": 1, "writing": "", "replicas": 2}
        members = [each._asdict() | progress | rest for each in self.machines]
        publish(self.directory, {"members": members, **state})

    def start_read(self, message):
        self.session.read(message, (replies := []).append, self.now)
        return replies

    def read(self, call):
        """Its value, and its marks."""
        replies, marks = self.start_read(call.encode()), []
        self.run_until(lambda: replies)
        return failures.outcome(replies[0], marks.append), marks

    def fall_behind(self):
        self.peers[0].report.is_following = True
        self.run_for(1)


@pytest.fixture
def member(directory, engine):
    engine.add(worlds.chain("old", "Plant", title="Old"))
    with Member(directory) as made:
        yield made


def test_only_writes_and_a_few_others_are_let_off():
    unchecked = {each.name for each in OPERATIONS if each.consistency is Consistency.ANY}
    writes = {"upload", "remove", "modify", "undefine", "update_ontology"}
    assert unchecked == writes | {"page", "forget", "check", "member_report"}


def test_every_read_is_refused_where_writes_are_missing(member):
    member.fall_behind()
    for each in OPERATIONS:
        if each.consistency is Consistency.LATEST and each.role != ops.CLUSTER:
            replies = member.start_read(messages.request(each.name, "name", 0))
            with pytest.raises(keynet.UnavailableError, match=r"m0 is not following.*lacks"):
                member.finish(replies)
    assert member.read(ops.schema(""))[1] == [STALE_NOTICE]
    about, marks = member.read(ops.status())
    assert (about["following"], marks) == (False, [STALE_NOTICE])
    with pytest.warns(keynet.IncompleteWarning):
        assert member.search(QUERY).notices == (STALE_NOTICE,)


def test_reads_wait_for_a_machine_that_is_catching_up(member, engine):
    member.fall_behind()
    waiting = member.start_read(ops.titles(["new"]).encode()), member.start_search(QUERY)
    for _ in range(2 * int(limits.STALE_WAIT_S)):
        member.publish(fresh_at=0.0, working_at=member.now)
        member.run_for(1)
    assert not any(waiting)
    engine.add(worlds.chain("new", "Plant", title="New"))
    member.publish(fresh_at=member.now)
    assert member.finish(waiting[0]) == ["New"]
    complete, notices, rows, stale_position = member.finish(waiting[1])[:4]
    assert (complete, notices, len(rows), stale_position) == (True, [], 2, None)


def test_the_wait_has_an_end(member):
    member.fall_behind()
    member.publish(fresh_at=0.0, working_at=1e9)
    with pytest.raises(keynet.UnavailableError, match="still catching up"):
        member.read(ops.titles(["old"]))


def test_a_client_with_another_address_goes_there_at_once(member):
    member.fall_behind()
    member.session.frontends = Frontends([member.own.frontend, member.machines[1].frontend])
    began = member.now
    assert member.read(ops.titles(["old"])) == ("peer", [])
    assert member.now < began + 0.01


def test_reads_go_on_while_no_member_has_the_log(member):
    assert member.read(ops.titles(["old"])) == (["Old"], [])
    assert member.search(QUERY).complete

    member.cut_off.add(member.machines[1].frontend)  # it may be writing
    member.run_for(1)
    assert member.read(ops.titles(["old"])) == (["Old"], [STALE_NOTICE])
    with pytest.raises(keynet.UnavailableError, match="may lack"):
        member.call("titles", ["old"])  # as by a client that knows of no marks
    answer = member.search(QUERY)
    assert (answer.complete, answer.notices) == (True, (STALE_NOTICE,))

    member.cut_off.add(member.machines[2].frontend)
    member.run_for(1)
    with pytest.warns(keynet.IncompleteWarning):
        assert not member.search(QUERY).complete
    assert not member.endpoints[CLIENT].inner.exchange.calls


def test_a_member_that_is_further_along_counts_even_without_the_log(member):
    member.peers[1].report.position += 1
    member.run_for(1)
    with pytest.raises(keynet.UnavailableError, match="lacks the latest"):
        member.read(ops.titles(["old"]))
