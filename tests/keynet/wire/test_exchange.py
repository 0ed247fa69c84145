from random import Random

import pytest
from simulation import Network

from keynet.errors import UnavailableError
from keynet.wire import packets
from keynet.wire.exchange import Exchange

CALLER, CALLEE = ("127.0.0.1", 1), ("127.0.0.1", 2)


class End:
    def __init__(self, network, address, serve=None):
        self.exchange = Exchange(network.sender(address), 0, serve)
        self.delay = self.exchange.delay
        network.endpoints[address] = self

    def receive(self, data, sender, now):
        self.exchange.now = now
        self.exchange.receive(packets.packet_type(data), data, sender)

    def wake(self, now):
        self.exchange.now = now
        self.exchange.wake()


@pytest.mark.parametrize("seed", range(5))
def test_writes_of_any_size_are_served_once_over_a_bad_network(seed):
    network, rng, served, replies = Network(seed, loss=0.2, disorder=True), Random(seed), [], {}

    def serve(key, message):
        served.append(message)
        callee.exchange.reply(key, message[::-1] * 2, is_write=True)

    callee, caller = End(network, CALLEE, serve), End(network, CALLER)
    messages = [rng.randbytes(size) for size in (4, 1375, 1376, 1377, 40_000, 500_000)]
    for message in messages:
        caller.exchange.call(CALLEE, message, lambda got, m=message: replies.update({m: got}), 5)
    network.run_until(lambda: len(replies) == len(messages))
    network.run_for(1)
    assert replies == {message: message[::-1] * 2 for message in messages}
    assert sorted(served) == sorted(messages)
    assert network.largest <= 1400


def test_a_slow_callee_is_waited_for_and_a_silent_one_is_not():
    network, keys, replies = Network(), [], []
    callee = End(network, CALLEE, lambda key, _: keys.append(key))
    caller = End(network, CALLER)
    caller.exchange.call(CALLEE, b"slow", replies.append)
    network.run_for(30)
    callee.exchange.reply(keys.pop(), b"done")
    network.run_until(lambda: replies)
    network.cut_off.add(CALLEE)
    caller.exchange.call(CALLEE, b"lost", replies.append)
    network.run_for(3)
    assert not keys
    assert replies[0] == b"done"
    assert isinstance(replies[1], UnavailableError)


def test_a_long_message_is_paced_by_its_receiver():
    sent = []
    Exchange(lambda data, _: sent.append(data), 0).call(CALLEE, bytes(5_000_000), print)
    assert len(sent) <= 32
