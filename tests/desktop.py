"""A real browser and a real X server for the tests. `JELLYROLL_ALL_TESTS=1` makes a missing one a failure."""

import contextlib
import itertools
import json
import os
import shutil
import subprocess

import pytest

QUIET = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
QUIET += " --disable-component-update --disable-sync"


def program(*names):
    found = next(filter(None, map(shutil.which, names)), None)
    if found is None:
        (pytest.fail if os.environ.get("JELLYROLL_ALL_TESTS") else pytest.skip)(
            f"{names[0]} is not installed"
        )
    return found


class Browser:
    """A tab of Chromium, driven by its DevTools protocol over a pipe."""

    def __init__(self, process):
        self.process, self.events, self.numbers, self.session = process, [], itertools.count(1), {}
        tab = self.ask("Target.createTarget", url="about:blank")
        self.session = self.ask("Target.attachToTarget", flatten=True, **tab)
        self.ask("Page.enable")
        self.ask("Network.enable")

    def receive(self):
        return json.loads(b"".join(itertools.takewhile(b"\0".__ne__, iter(self.read_byte, b""))))

    def read_byte(self):
        return self.process.stdout.read(1)

    def ask(self, method, **params):
        request = {"id": next(self.numbers), "method": method, "params": params} | self.session
        self.process.stdin.write(json.dumps(request).encode() + b"\0")
        self.process.stdin.flush()
        while (message := self.receive()).get("id") != request["id"]:
            self.events.append(message)
        return message["result"]

    def open(self, path):
        """Load a file, and return the addresses of all that the page asked for."""
        self.ask("Page.navigate", url=path.as_uri())
        self.run("new Promise(done => document.readyState == 'complete' ? done() : onload = () => done())")
        sent = (event for event in self.events if event["method"] == "Network.requestWillBeSent")
        return [event["params"]["request"]["url"] for event in sent]

    def run(self, script):
        found = self.ask("Runtime.evaluate", expression=script, returnByValue=True, awaitPromise=True)
        assert "exceptionDetails" not in found, found
        return found["result"].get("value")


@contextlib.contextmanager
def browser(folder):
    command = [program("chromium-headless-shell", "chromium", "google-chrome"), *QUIET.split()]
    command += [
        "--remote-debugging-pipe",
        f"--user-data-dir={folder}",
        *["--no-sandbox"] * (os.geteuid() == 0),
    ]
    on_pipes = ["sh", "-c", 'exec timeout 200 "$@" 3<&0 4>&1 >/dev/null 2>&1', "sh"]
    process = subprocess.Popen([*on_pipes, *command], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    try:
        yield Browser(process)
    finally:
        process.terminate()  # `timeout` passes that on to all of the browser's processes
        process.communicate()


@contextlib.contextmanager
def display(*options):
    """The name of a new virtual screen."""
    command = [
        program("Xvfb"),
        "-displayfd",
        "1",
        "-screen",
        "0",
        "1100x800x24",
        "-nolisten",
        "tcp",
        "-noreset",
    ]
    server = subprocess.Popen(
        [*command, *options], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    )
    try:
        yield f":{int(server.stdout.readline())}"
    finally:
        server.terminate()
        server.communicate()
