"""Who gets an answer, and what a request may hold."""

import json
import socket

import pytest

from spc_cli.paint.server import MAX_REQUEST_BYTES

REFUSAL = 403, b"Use the whole address that the command printed.\n"
STROKE = {
    "action": "stroke",
    "picture": 1,
    "id": "a",
    "tool": "brush",
    "size": 3,
    "points": [[5, 5]],
}


@pytest.fixture
def served(paint, files):
    files.picture("a.png")
    return paint("a.png")


def test_strangers_get_403_and_no_data(served):
    served.do("download")
    here, wrong = f"127.0.0.1:{served.port}", served.root[:-2] + "/"
    requests = [(root, {}) for root in ("/", wrong, "/%C3%A9/", f"/x{served.root}")] + [
        (served.root, {"Host": "example.org"}),
        (served.root, {"Host": f"127.0.0.1.example.org:{served.port}"}),
        (served.root, {"Host": ""}),
        (served.root, {"Origin": "http://example.org"}),
        (served.root, {"Origin": "null"}),
        (served.root, {"Origin": f"http://{here}0"}),
    ]
    for root, headers in requests:
        for path in ("", "main.js", "state/0", "tile/1/picture/0/0/0", "download"):
            answer = served.request("GET", root + path, headers=headers)
            assert (answer.status, answer.body) == REFUSAL
        for method in ("POST", "OPTIONS"):
            answer = served.request(method, f"{root}command", json.dumps(STROKE).encode(), headers)
            assert (answer.status, answer.body) == REFUSAL
    assert not served.state()["canUndo"]


def test_a_tunnel_from_another_port_gets_the_page_under_a_strict_policy(served):
    headers = {"Host": "localhost:9000", "Origin": "http://localhost:9000"}
    answer = served.request("GET", served.root, headers=headers)
    assert (answer.status, b"<canvas" in answer.body) == (200, True)
    assert answer.headers["Content-Security-Policy"].startswith("default-src 'none'")


def test_the_address_without_its_last_slash_leads_to_the_page(served):
    answer = served.request("GET", served.root[:-1])
    assert (answer.status, answer.headers["Location"]) == (307, served.root)
    assert served.request("GET", served.root[:-1], headers={"Host": "example.org"}).status == 403


def test_nothing_but_the_page_and_its_tiles_is_served(served):
    tiles = ("2/picture/0/0/0", "1/values/0/0/0", "1/picture/1/0/0", "1/marks/0/0/1")
    for path in ("../server.py", "%2e%2e/server.py", "a.png", *(f"tile/{t}" for t in tiles)):
        assert served.request("GET", served.root + path).status == 404


def test_malformed_and_oversized_commands_are_refused(served):
    faults = [{"action": "open"}, {"tool": "x"}, {"size": -1}, {"size": None}, {"picture": 1e999}]
    faults += [{"action": "patch"}, {"action": "frame", "frame": -1}, {"existing": "/tmp/x"}]
    faults += [
        {"points": p} for p in ([], [[1]], [[1, 1e30]], [[float("nan"), 1]], "x", [[1, 2], 3])
    ]
    for body in ("", "[]", "{", "[" * 100_000, *(json.dumps(STROKE | fault) for fault in faults)):
        assert served.request("POST", f"{served.root}command", body).status == 400
    length = {"Content-Length": str(MAX_REQUEST_BYTES + 1)}
    assert served.request("POST", f"{served.root}command", headers=length).status == 413
    assert not served.state()["canUndo"]


def test_a_command_counts_once_and_only_for_its_picture(served):
    served.stroke([[5, 5]]), served.stroke([[20, 5]])
    served.do("undo", id="same"), served.do("undo", id="same")
    assert served.do("undo", picture=2)["canUndo"]


def test_the_port_can_be_chosen_and_a_taken_one_is_one_line(paint, spc, files):
    files.picture("a.png")
    with socket.create_server(("127.0.0.1", 0)) as holder:
        port = holder.getsockname()[1]
        outcome = spc(f"a.png --paint --port {port}")
    assert (outcome.status, len(outcome.err.splitlines())) == (1, 1)
    assert "another --port" in outcome.err
    assert paint(f"a.png --port {port}").port == port
