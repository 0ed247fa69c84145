"""The blocking client drives its own sockets, in whichever threads call it."""

import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from random import Random

import pytest
import worlds
from processes import serve, wait_until

import keynet
from keynet.wire import failures
from keynet.wire.keys import Key

QUERIES = [f'("G:{number}")' for number in range(1, 9)]


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    folder, key = tmp_path_factory.mktemp("blocking"), Key.generate().text()
    (folder / "key").write_text(key)
    with keynet.init(folder / "data", worlds.ONTOLOGY) as engine:
        engine.add(worlds.label(Random(number), f"L{number}") for number in range(150))
        flags = "--key-file", folder / "key", "--scatter", "always"
        with serve(folder / "data", 2, *flags) as server:
            server.key, server.answers = key, list(engine.search_many(QUERIES))
            yield server


@pytest.fixture
def remote(served):
    with keynet.connect(served.address, key=served.key) as engine:
        yield engine


@pytest.fixture
def silent(served, remote):
    os.kill(served.process.pid, signal.SIGSTOP)
    yield
    os.kill(served.process.pid, signal.SIGCONT)


def test_it_has_no_thread_and_many_can_share_it(served):
    before = threading.active_count()
    with keynet.connect(served.address, key=served.key) as remote:
        assert threading.active_count() <= before
        with ThreadPoolExecutor(8) as pool:
            assert list(pool.map(remote.search, QUERIES * 20)) == served.answers * 20


def test_many_searches_keep_their_order_around_bad_large_and_nested_ones(served, remote):
    large = {"vertices": [{"type": "Herb"}] * 201}
    answers = []
    for answer in remote.search_many([*QUERIES * 5, "(", "(Nonesuch)", large, *QUERIES * 5]):
        answers.append(answer)
        assert remote.search(QUERIES[0]) == served.answers[0]
    assert answers[:40] == answers[43:] == served.answers * 5
    assert {type(each) for each in answers[40:42]} == {keynet.InputError}
    assert answers[42] == remote.search(large)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_gets_its_own_answers(served, remote):
    def all_are(at):
        return all(remote.search(QUERIES[at]) == served.answers[at] for _ in range(100))

    if not (child := os.fork()):
        try:
            os._exit(0 if all_are(1) else 1)
        finally:
            os._exit(2)
    assert all_are(0)
    assert os.waitpid(child, 0)[1] == 0


def test_closing_ends_another_threads_wait(remote, silent):
    with ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(remote.search, QUERIES[0])
        wait_until(waiting.running)
        remote.close()
        with pytest.raises(keynet.KeynetError, match="closed"):
            waiting.result()


def test_an_interrupted_write_is_fenced_and_the_engine_goes_on(served, remote, silent):
    main = threading.main_thread().ident
    threading.Timer(0.2, signal.pthread_kill, (main, signal.SIGUSR1)).start()
    previous = signal.signal(signal.SIGUSR1, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            remote.remove("absent")
    finally:
        signal.signal(signal.SIGUSR1, previous)
    assert len(remote._backend._abandoned) == 1
    os.kill(served.process.pid, signal.SIGCONT)
    assert remote.search(QUERIES[0]) == served.answers[0]


@pytest.mark.parametrize(
    "refusal",
    [
        keynet.InputError("this engine has no operation 'graphs'"),
        keynet.KeynetError("the engine failed on this request (ValueError)", "See its log."),
    ],
)
def test_what_an_older_server_lacks_is_said_to_be_that(remote, monkeypatch, refusal):
    async def as_released(_):
        return failures.failure(refusal)

    monkeypatch.setattr(remote._backend, "_request", as_released)
    with pytest.raises(keynet.KeynetError, match="older release") as raised:
        remote.add(worlds.chain("a", "Plant"))
    assert "ValueError" not in str(raised.value)
