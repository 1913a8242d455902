"""Boards on a pseudo-terminal: a Firmata stand-in in Python, and an emulated Uno."""

import json
import os
import select
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

pty = pytest.importorskip("pty", reason="needs pseudo-terminals")
tty = pytest.importorskip("tty")

PINS = {"W": 9, "NW": 8, "N": 5, "NE": 2, "E": 7, "SE": 3, "S": 6, "SW": 4}
TOOLS = Path(__file__).parents[2] / ".nox" / "firmware-tools"


def wait_for(condition, seconds=60):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end, "waited in vain"
        time.sleep(0.002)


def host(port, body):
    """A process that switches on NE, says so, and goes on with `body`."""
    script = (
        "import os, signal, sys, time\n"
        "from fastswarm.hardware import Relay\n"
        f"with Relay({port!r}, {PINS}, active_low=True, timeout=60) as relay:\n"
        f"    relay.light('NE'); print(flush=True); {body}\n"
    )
    # A shell's background jobs inherit an ignored Ctrl-C.
    script = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n" + script
    pipe = subprocess.PIPE
    return subprocess.Popen([sys.executable, "-c", script], stdout=pipe, stderr=pipe, text=True)


class Terminal:
    def __init__(self):
        self.master, self._slave = pty.openpty()
        tty.setraw(self._slave)
        self.port = os.ttyname(self._slave)
        self.history = []  # (seconds, the lights that are on), at each change

    @property
    def lit(self):
        return self.history[-1][1]

    @property
    def shown(self):
        """Each set of lights that was on since it was first dark, as text."""
        states = ["+".join(sorted(lit)) for _, lit in self.history]
        return [state for state in states[states.index("") :] if state]

    def note(self, seconds, lit):
        if not self.history or lit != self.lit:
            self.history.append((seconds, lit))

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.unplug()
        os.close(self._slave)


class FakeBoard(Terminal):
    """Like StandardFirmata, it boots with its pins low and pulls a pin low as its mode is set."""

    def __init__(self, name="fastswarm_relay", active_low=True):
        super().__init__()
        self.answering, self.received = True, bytearray()
        self._name = b"\xf0\x79\x02\x04" + name.encode("utf-16-le") + b"\xf7"
        self._on = 0 if active_low else 1
        self._set(0)
        self._running = True
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def reboot(self):
        self._set(0)
        os.write(self.master, b"\xf9\x02\x04" + self._name)

    def reset(self, seconds):
        """Hear nothing for as long as a boot takes."""

        def wake():
            self.reboot()
            self.answering = True

        self.answering = False
        threading.Timer(seconds, wake).start()

    def unplug(self):
        if self._running:
            self._running = False
            self._thread.join()
            os.close(self.master)

    def _set(self, levels):
        self._levels = levels
        self.note(time.perf_counter(), {k for k, p in PINS.items() if levels >> p & 1 == self._on})

    def _serve(self):
        message = b""
        while self._running:
            if select.select([self.master], [], [], 0.02)[0]:
                for byte in os.read(self.master, 256):
                    self.received.append(byte)
                    message = (
                        bytes([byte]) if byte > 127 and byte != 0xF7 else message + bytes([byte])
                    )
                    if self.answering:
                        self._obey(message)

    def _obey(self, message):
        match list(message):
            case [0xF9]:
                os.write(self.master, b"\xf9\x02\x04")
            case [0xF0, 0x79, 0xF7]:
                os.write(self.master, self._name)
            case [0xF4, pin, 1]:
                self._set(self._levels & ~(1 << pin))
            case [0x90 | 0x91 as command, low, high]:
                shift = 8 * (command & 1)
                self._set(self._levels & ~(0xFF << shift) | (low | high << 7) << shift)


class Uno(Terminal):
    """Real firmware on avr8js. All its times are emulated ones."""

    def __init__(self, firmware, active_low=True):
        super().__init__()
        os.set_blocking(self.master, False)
        self.time = self.heard = 0.0
        self._level = "low" if active_low else "high"
        script = Path(__file__).with_name("uno.js")
        self._node = subprocess.Popen(
            ["node", script, TOOLS / "avr8js", firmware, str(self.master)],
            pass_fds=[self.master],
            stdout=subprocess.PIPE,
        )
        os.close(self.master)
        self._read(self._node.stdout.readline())
        self._thread = threading.Thread(target=lambda: [*map(self._read, self._node.stdout)])
        self._thread.start()

    def _read(self, line):
        state = json.loads(line)
        self.note(state["time"], {k for k, pin in PINS.items() if state[self._level] >> pin & 1})
        self.time, self.heard = state["time"], state["heard"]

    def run_for(self, seconds):
        end = self.time + seconds
        wait_for(lambda: self.time >= end)

    def unplug(self):
        self._node.kill()
        self._node.wait()
        self._thread.join()
        self._node.stdout.close()
