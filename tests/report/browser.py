"""Drives a headless browser on local files.

Chromium takes its DevTools protocol on descriptors 3 and 4, with a NUL after each JSON message. Firefox takes
Marionette on a local port of its own choice, with the length and a colon before each.
"""

import base64
import json
import os
import select
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

# Ubuntu lets only Chrome's own package use the sandbox, so that comes first.
PROGRAM = next(filter(None, map(shutil.which, ("google-chrome", "chromium", "chromium-browser"))), None)
FIREFOX = shutil.which("firefox-esr") or shutil.which("firefox")
FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--log-level=3",
    "--remote-debugging-pipe",
]
PATIENCE = 120


@contextmanager
def browser():
    flags = FLAGS + ["--no-sandbox"] * (os.geteuid() == 0)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null', "sh", PROGRAM, *flags]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
        with subprocess.Popen(
            [*command, f"--user-data-dir={folder}/profile", "about:blank"], **pipes
        ) as process:
            try:
                yield Chromium(process, Path(folder))
            finally:
                process.terminate()


@contextmanager
def firefox():
    # Offline, it fetches nothing in the background, and still opens files and its local port.
    preferences = {
        "marionette.port": 0,
        "network.dns.disabled": True,
        "network.connectivity-service.enabled": False,
    }
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        lines = (
            f"user_pref({json.dumps(key)}, {json.dumps(value)});\n" for key, value in preferences.items()
        )
        Path(folder, "user.js").write_text("".join(lines))
        command = [FIREFOX, "--headless", "--offline", "--marionette", "--no-remote", "--profile", folder]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        with subprocess.Popen(command, env=os.environ | {"HOME": folder}, **quiet) as process:
            try:
                port, deadline = Path(folder, "MarionetteActivePort"), time.monotonic() + PATIENCE
                while not (port.exists() and port.read_text()):
                    assert process.poll() is None and time.monotonic() < deadline, "Firefox does not start"
                    time.sleep(0.1)
                with socket.create_connection(("127.0.0.1", int(port.read_text())), PATIENCE) as connection:
                    yield Firefox(connection.makefile("rwb"), Path(folder))
            finally:
                process.terminate()


class Tab:
    """What a test does with a page, in any browser."""

    def open(self, page, width=1280, height=720):
        file = self.folder / f"{self.calls}.html"
        file.write_bytes(page)
        self.visit(file, width, height)

    def each(self, selector, expression):
        """An expression in `e`, for each element."""
        return self.value(f"[...document.querySelectorAll({json.dumps(selector)})].map(e => {expression})")

    def text(self, selector):
        return self.each(selector, "e.textContent")[0]

    def box(self, selector):
        """The left, top, width and height of the first such element."""
        return self.each(selector, "(b => [b.x, b.y, b.width, b.height])(e.getBoundingClientRect())")[0]

    def set(self, control, value):
        changed = "e.dispatchEvent(new Event('input'))"
        assert self.each(
            f"#{control}", f"(e.value = {json.dumps(value)}, {changed}, e.checkVisibility())"
        ) == [True]

    def type(self, control, text):
        self.each(f"#{control}", "(e.focus(), e.select())")
        self.insert(text)
        self.each(f"#{control}", "e.blur()")

    def point(self, selector, click=False):
        left, top, width, height = self.box(selector)
        self.mouse([(left + width / 2, top + height / 2)], pressed=click)


class Firefox(Tab):
    def __init__(self, stream, folder):
        self.stream, self.folder, self.calls = stream, folder, 0
        self._read()
        self.call("NewSession")

    def _read(self):
        length = b"".join(iter(lambda: self.stream.read(1) or b":", b":"))
        return json.loads(self.stream.read(int(length)))

    def call(self, command, **params):
        self.calls += 1
        text = json.dumps([0, self.calls, f"WebDriver:{command}", params]).encode()
        self.stream.write(b"%d:%b" % (len(text), text))
        self.stream.flush()
        _, _, error, result = self._read()
        assert not error, error
        return result

    def visit(self, file, width, height):
        """Its window is never narrower than about 450 pixels, and the height includes its toolbars."""
        self.call("SetWindowRect", width=width, height=height + 90)
        self.call("Navigate", url=file.as_uri())

    def go_back(self):
        self.call("Back")

    def value(self, expression):
        return self.call("ExecuteScript", script=f"return {expression}", args=[])["value"]

    def _act(self, *sources):
        self.call("PerformActions", actions=sources)

    def press(self, *keys):
        codes = [{"ArrowRight": "\ue014"}.get(key, key) for key in keys]
        strokes = [{"type": kind, "value": code} for code in codes for kind in ("keyDown", "keyUp")]
        self._act({"type": "key", "id": "keys", "actions": strokes})

    def insert(self, text):
        self.press(*text)

    def _pointer(self, name, kind, points, pressed=True):
        moves = [{"type": "pointerMove", "x": round(x), "y": round(y), "duration": 0} for x, y in points]
        down, up = ({"type": each, "button": 0} for each in ("pointerDown", "pointerUp"))
        actions = [moves[0], down, *moves[1:], up] if pressed else moves
        return {"type": "pointer", "id": name, "parameters": {"pointerType": kind}, "actions": actions}

    def mouse(self, points, pressed):
        self._act(self._pointer("mouse", "mouse", points, pressed))

    def touch(self, *fingers):
        self._act(*(self._pointer(f"finger {k}", "touch", points) for k, points in enumerate(fingers)))

    def screenshot(self):
        return base64.b64decode(self.call("TakeScreenshot", full=False)["value"])


class Chromium(Tab):
    """Any error that the page throws or logs, as for a blocked request, fails the call that meets it."""

    def __init__(self, process, folder):
        self.process, self.folder, self.unread, self.calls, self.session = process, folder, b"", 0, {}
        target = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", **target, flatten=True)
        for domain in "Page", "Runtime", "Log":
            self.call(f"{domain}.enable")

    def _until(self, wanted):
        while True:
            while b"\0" not in self.unread:
                ready, _, _ = select.select([self.process.stdout], [], [], PATIENCE)
                more = ready and self.process.stdout.read(1 << 16)
                assert more, "the browser does not answer"
                self.unread += more
            text, self.unread = self.unread.split(b"\0", 1)
            message = json.loads(text)
            assert "error" not in message and message.get("method") != "Runtime.exceptionThrown", message
            assert message.get("params", {}).get("entry", {}).get("level") != "error", message
            if wanted(message):
                return message

    def _send(self, method, **params):
        self.calls += 1
        message = {"id": self.calls, "method": method, "params": params, **self.session}
        self.process.stdin.write(json.dumps(message).encode() + b"\0")

    def call(self, method, **params):
        self._send(method, **params)
        return self._until(lambda message: message.get("id") == self.calls)["result"]

    def visit(self, file, width, height):
        self.call(
            "Emulation.setDeviceMetricsOverride",
            width=width,
            height=height,
            deviceScaleFactor=1,
            mobile=False,
        )
        self._send("Page.navigate", url=file.as_uri())
        self._until(lambda message: message.get("method") == "Page.loadEventFired")

    def value(self, expression):
        found = self.call("Runtime.evaluate", expression=expression, returnByValue=True, awaitPromise=True)
        assert "exceptionDetails" not in found, found
        return found["result"].get("value")

    def go_back(self):
        history = self.call("Page.getNavigationHistory")
        self._send(
            "Page.navigateToHistoryEntry", entryId=history["entries"][history["currentIndex"] - 1]["id"]
        )
        self._until(lambda message: message.get("method") == "Page.frameStoppedLoading")

    def insert(self, text):
        self.call("Input.insertText", text=text)

    def press(self, *keys):
        for key in keys:
            self.call("Input.dispatchKeyEvent", type="keyDown", key=key)

    def mouse(self, points, pressed):
        """Move through the points, with the button held if `pressed`."""

        def send(kind, point, **more):
            self.call("Input.dispatchMouseEvent", type=kind, x=point[0], y=point[1], **more)

        send("mouseMoved", points[0])
        if pressed:
            send("mousePressed", points[0], button="left", clickCount=1)
            for point in points[1:]:
                send("mouseMoved", point, button="left")
            send("mouseReleased", points[-1], button="left", clickCount=1)

    def touch(self, *fingers):
        """Each finger goes down, moves through its points, and lifts."""
        for step, points in enumerate(zip(*fingers, strict=True)):
            at = [{"x": x, "y": y, "id": k} for k, (x, y) in enumerate(points)]
            self.call("Input.dispatchTouchEvent", type="touchMove" if step else "touchStart", touchPoints=at)
        self.call("Input.dispatchTouchEvent", type="touchEnd", touchPoints=[])

    def screenshot(self):
        return base64.b64decode(self.call("Page.captureScreenshot")["data"])
