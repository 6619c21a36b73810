"""The command with --paint, run in a thread of the test's process, and a browser."""

import http.client
import io
import json
import queue
import threading
import uuid
from contextlib import suppress
from types import SimpleNamespace
from urllib.parse import urlsplit

import numpy as np
import pytest
from PIL import Image

from benchmarks.browser import CHROMIUM, Painter, chromium
from spc_cli.cli.command import invoke
from spc_cli.cli.console import Console
from tests.paint.pictures import SIZE


class Served:
    """Speaks to the server as the page does."""

    def __init__(self, address, thread=None, statuses=None):
        self.address, self._thread, self._statuses = address, thread, statuses
        self.port, self.root = urlsplit(address).port, urlsplit(address).path

    def request(self, method, path, body=None, headers=None):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)
        try:
            connection.request(method, path, body, headers or {})
            answer = connection.getresponse()
            return SimpleNamespace(status=answer.status, headers=answer.headers, body=answer.read())
        finally:
            connection.close()

    def state(self, since=0):
        return json.loads(self.request("GET", f"{self.root}state/{since}").body)

    def post(self, action, **fields):
        fields = {"action": action, "id": str(uuid.uuid4())} | fields
        fields.setdefault("picture", self.state()["picture"]["number"])
        return json.loads(self.request("POST", f"{self.root}command", json.dumps(fields)).body)

    def do(self, action, **fields):
        """Return the state once the command has been carried out."""
        ticket, state = self.post(action, **fields), {"applied": -1, "revision": 0}
        while state["applied"] < ticket:
            state = self.state(state["revision"])
        if state["finished"]:  # as the page does, so that the command need not wait
            with suppress(OSError, http.client.HTTPException):
                self.state(state["revision"])
        return state

    def stroke(self, points, size=4, tool="brush"):
        return self.do("stroke", tool=tool, size=size, points=points)

    def finish(self):
        """Press Done on the last input, and return the exit status."""
        assert (state := self.do("done"))["finished"], state["messages"]
        return self.status()

    def tile(self, layer):
        number = self.state()["picture"]["number"]
        answer = self.request("GET", f"{self.root}tile/{number}/{layer}/0/0/0")
        return np.array(Image.open(io.BytesIO(answer.body)))

    def status(self):
        """The command's exit status."""
        self._thread.join(120)
        return self._statuses[0]


@pytest.fixture
def paint(files, monkeypatch, tmp_path_factory):
    """`paint("a.png --grow 1")` gives a `Served`, at the address that a browser was to open."""
    started = []
    for name in ("HOME", "USERPROFILE"):  # work that cannot be saved may go there
        monkeypatch.setenv(name, str(tmp_path_factory.mktemp("home")))
    monkeypatch.setattr("webbrowser.get", SimpleNamespace)

    def start(words, *more):
        arguments, statuses = ["--paint", "--preset", "fast", *words.split(), *more], []
        monkeypatch.setattr("webbrowser.open", (addresses := queue.SimpleQueue()).put)

        def command():
            try:
                statuses.append(invoke(arguments))
            finally:
                addresses.put(None)

        (thread := threading.Thread(target=command, daemon=True)).start()
        address = addresses.get(timeout=120)
        assert address, f"the command ended with {statuses}"
        started.append((Served(address, thread, statuses), thread))
        return started[-1][0]

    start.attach = Served
    yield start
    monkeypatch.setattr(Console, "result", lambda *_: None)  # the captured stream is closed
    for served, thread in started:
        while thread.is_alive() and not (state := served.do("done", existing="keep"))["finished"]:
            assert not any(line["kind"] == "error" for line in state["messages"])
        thread.join(120)


@pytest.fixture(scope="package")
def browser():
    if CHROMIUM is None:
        pytest.skip("needs chromium")
    with chromium() as browser:
        yield browser


@pytest.fixture
def visit(browser):
    """Open an address. No page may raise an error, or ask for anything from elsewhere."""
    faults = []
    with browser.new_context(viewport={"width": 800, "height": 500}, has_touch=True) as context:

        def open_page(served, size=SIZE):
            page = context.new_page()
            page.on("pageerror", lambda error: faults.append(error))
            page.on("request", lambda r: r.url.startswith(served.address) or faults.append(r.url))
            return Painter(page, served.address, size)

        yield open_page
    assert faults == []
