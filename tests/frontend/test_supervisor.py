import os
import signal

import pytest
import worlds
from processes import is_running, json_lines, run, serve, wait_until

import keynet


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_no_process_is_left_behind(directory, number):
    with serve(directory, 3) as server:
        children = server.children()
        assert sorted(children) == ["0", "1", "2", "matcher", "registrar"]
        server.process.send_signal(number)
        assert server.process.wait(30) == (-9 if number == signal.SIGKILL else 0)
    wait_until(lambda: not any(map(is_running, children.values())))


@pytest.mark.parametrize("scatter", ["auto", "always"])
def test_answers_stay_whole_while_a_node_is_silent_and_it_is_restarted(directory, engine, scatter):
    engine.add([worlds.chain("a", "Plant=G:2", "treats", "Ailment=G:7", "affects", "Herb=G:6")])
    query = "(Plant: potato) -[treats]-> (Ailment: bunion) -[affects]-> (Herb: sage)"
    whole = json_lines("search", directory, query, "--json")
    with serve(directory, 4, "--scatter", scatter) as server:
        node = server.children()["0"]
        os.kill(node, signal.SIGSTOP)
        try:
            assert json_lines("search", server.address, query, "--json") == whole
            shown = run("status", server.address, status=3).stdout
            assert "no answer" in shown
            assert {"auto": "not scattered: the", "always": "scattered: --scatter"}[
                scatter
            ] in shown
        finally:
            os.kill(node, signal.SIGKILL)
        wait_until(lambda: server.children().get("0", node) != node)
        with keynet.connect(server.address) as remote:
            wait_until(lambda: all(each["up"] for each in remote.status()["nodes"]))


def test_it_refuses_what_it_cannot_serve(directory, tmp_path):
    assert "keynet init" in run("serve", tmp_path / "nothing", status=1).stderr
    assert "needs a key" in run("serve", directory, "--host", "0.0.0.0", status=1).stderr
    with serve(directory, 1) as server:
        assert server.address.startswith("keynet://127.0.0.1:")
        assert "--port" in run("serve", directory, "--port", server.port, status=1).stderr


def test_damage_that_only_a_node_meets_ends_it_with_that_error(directory):
    with keynet.open(directory) as engine:
        engine.add(worlds.chain("a", "Plant", title="a needle"))
    file = directory / "keynet.db"
    file.write_bytes(file.read_bytes().replace(b"a needle", b"a noodle"))
    assert "damaged" in run("serve", directory, "--port", 0, status=1).stderr
