"""The relay board, over a serial port."""

import errno
import os
import threading
import time
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, Self

from fastswarm._base.checks import positive
from fastswarm._base.errors import FastswarmError, import_extra
from fastswarm.hardware import _signals
from fastswarm.hardware._firmata import ASK_NAME, ASK_VERSION, BAUD, END_SYSEX, Replies, Wiring
from fastswarm.hardware._lights import require_light

SKETCH = "fastswarm_relay"

# Times, in seconds.
GAP = 0.02  # dark between two lights: twice what a relay takes to open
_BEAT = 0.25  # between repeats of the state; the sketch goes dark after 1.5 s without one
_SILENCE = 2.0  # without an answer, after which the board counts as lost
_REBOOT = 3.0  # the longest that StandardFirmata is deaf after a reset


class RelayError(FastswarmError, OSError):
    """The board is missing, busy, silent or unplugged."""


class Relay:
    """Lights on an Uno that runs StandardFirmata or the fastswarm sketch, at most one at a time.

    `port` is a device or a pyserial URL, `pins` maps compass directions to pins, and `active_low`
    says whether a low pin closes its relay. The port is opened at once, and the board has
    `timeout` seconds to answer. Closing, the end of the program and, for a relay opened on the main
    thread, SIGTERM and SIGHUP all switch the lights off.
    """

    def __init__(
        self,
        port: str | os.PathLike[str],
        pins: Mapping[str, int],
        active_low: bool,
        *,
        timeout: float = 5.0,
    ) -> None:
        self._wiring = Wiring(pins, active_low)
        timeout = positive("timeout", timeout)
        self._port = str(port)
        self._replies = Replies()
        self._lock = threading.RLock()  # a signal handler may cut in on its own thread
        self._lit: str | None = None
        self._dark_since = 0.0
        self._fault = ""
        self._closed = False
        self._keeper: threading.Thread | None = None
        self._serial = _open(self._port)
        try:
            _signals.guard(self)
            # Leaving halfway would let StandardFirmata finish its boot with every light on.
            with _signals.uninterrupted():
                self._handshake(timeout)
                self._keeper = threading.Thread(target=self._keep_alive, daemon=True)
                self._keeper.start()
            if self.firmware != SKETCH:
                warnings.warn(
                    f"the board runs {self.firmware or 'an unnamed Firmata'}, which has no "
                    "watchdog: a light stays on if this program is killed or the link is lost. It "
                    "also turns every active-low relay on as it boots. The sketch that "
                    "`fastswarm relay init` writes has neither fault.",
                    stacklevel=2,
                )
        except BaseException:
            with suppress(RelayError):
                self.close()
            raise

    @property
    def firmware(self) -> str:
        """The name that the board gave."""
        return self._replies.name

    @property
    def directions(self) -> tuple[str, ...]:
        """The lights that have a pin."""
        return tuple(self._wiring.pins)

    def light(self, direction: str) -> None:
        """Switch on one light, 20 ms after the last one went off."""
        require_light(direction, self._wiring.pins)
        with self._lock:
            self._require_running()
            if direction != self._lit:
                self.off()
                self.wait_until(self._dark_since + GAP)
                self._lit = direction
                self._send(self._wiring.show(direction))

    def off(self) -> None:
        """Switch every light off."""
        with self._lock:
            if self._closed:
                return
            if self._lit is not None:
                self._lit, self._dark_since = None, self.now()
            self._send(self._wiring.show(None))
            self._require_running()

    def now(self) -> float:
        """Seconds on a clock that never steps."""
        return time.perf_counter()

    def wait_until(self, deadline: float) -> None:
        """Sleep until `now()` reaches `deadline`, but raise as soon as the board is lost."""
        self._require_running()
        while (left := deadline - self.now()) > 0:
            time.sleep(min(left, _BEAT))
            self._require_running()

    def close(self) -> None:
        """Go dark and free the port. Raises if the board was lost on the way."""
        try:
            with _signals.uninterrupted():
                self._shut_down()
        finally:
            _signals.release(self)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        try:
            self.close()
        except RelayError as fault:
            if error is None:
                raise
            if not isinstance(error, RelayError):
                warnings.warn(str(fault), stacklevel=2)

    def _handshake(self, timeout: float) -> None:
        # A board that did not reset may be in the middle of a message from its last host.
        if not (
            self._ask(END_SYSEX + ASK_VERSION, timeout)
            and self._ask(self._wiring.claim() + ASK_VERSION, _SILENCE, repeat=False)
        ):
            raise RelayError(
                f"no answer from {self._port} within {timeout:g} s. Is it the right port, and does "
                f"the board run StandardFirmata or the fastswarm sketch, at {BAUD} baud?"
            )
        # A booting board sends its name unasked, but before a second version. So the next name
        # is the answer to this, and any after it means a restart.
        names = self._replies.names
        self._send(ASK_NAME)
        self._listen(_SILENCE, lambda: self._replies.names > names)
        self._names_due = names + 1
        self._dark_since = self.now()

    def _keep_alive(self) -> None:
        """Repeat the state, which feeds the sketch's watchdog, and see that the board answers."""
        unanswered = 0  # counted in beats, so that a stall of this process is not the board's
        with suppress(RelayError):
            while not self._closed:
                versions = self._replies.versions
                if self._lock.acquire(timeout=_BEAT):
                    try:
                        lit = None if self._fault else self._lit
                        self._send(self._wiring.show(lit) + ASK_VERSION)
                    finally:
                        self._lock.release()
                self._listen(_BEAT, lambda: self._closed or self._restarted())
                unanswered = 0 if self._replies.versions > versions else unanswered + 1
                if self._restarted():
                    self._names_due = self._replies.names
                    self._fail("restarted, perhaps from a dip in its supply")
                elif unanswered * _BEAT >= _SILENCE:
                    self._fail("stopped answering")

    def _restarted(self) -> bool:
        return self._replies.names > self._names_due

    def _shut_down(self) -> None:
        with self._lock:
            if self._closed:
                return
            self._closed, self._lit = True, None
        try:
            if self._keeper is not None:
                dark = self._wiring.show(None)
                try:
                    self._send(dark)
                finally:
                    self._keeper.join()
                if not self._ask(dark + ASK_VERSION, _REBOOT):
                    self._fail("stopped answering")
                if self._fault:
                    raise RelayError(self._fault)
        finally:
            self._serial.close()

    def _ask(self, message: bytes, patience: float, *, repeat: bool = True) -> bool:
        """Send `message` until the board reports its version, and say whether it did."""
        versions, end = self._replies.versions, self.now() + patience
        while self.now() < end:
            self._send(message)
            if self._listen(
                _BEAT if repeat else patience, lambda: self._replies.versions > versions
            ):
                return True
        return False

    def _listen(self, seconds: float, done: Callable[[], bool]) -> bool:
        end = self.now() + seconds
        while not done() and self.now() < end:
            try:
                self._replies.feed(self._serial.read(self._serial.in_waiting or 1))
            except OSError as error:
                raise self._fail(f"was unplugged, or another program took it ({error})") from None
        return done()

    def _send(self, message: bytes) -> None:
        try:
            self._serial.write(message)
        except OSError as error:
            raise self._fail(f"was unplugged, or takes no more data ({error})") from None

    def _fail(self, what: str) -> RelayError:
        """Keep the first fault, for every later call to raise. From now on only dark is sent."""
        if not self._fault:
            risk = "" if self.firmware == SKETCH else "; a light may still be on"
            self._fault = f"the board on {self._port} {what}{risk}"
        return RelayError(self._fault)

    def _require_running(self) -> None:
        if self._fault or self._closed:
            raise RelayError(self._fault or f"the relay on {self._port} is closed")


def _open(port: str) -> Any:
    serial = import_extra("serial", "relay")
    # pyserial's RFC 2217 client refuses a write timeout.
    write_timeout = None if port.lower().startswith("rfc2217:") else 1.0
    try:
        return serial.serial_for_url(
            port, BAUD, timeout=0.05, write_timeout=write_timeout, exclusive=True
        )
    except (OSError, ValueError) as error:
        code = getattr(error, "errno", None)
        if code in (errno.EAGAIN, errno.EBUSY):
            reason = "it is busy: another program is using it"
        elif code == errno.ENOENT:
            found = [p.device for p in import_extra("serial.tools.list_ports", "relay").comports()]
            reason = f"there is no such port (found: {', '.join(found) or 'none'})"
        elif code == errno.EACCES:
            reason = "permission denied (on Linux, join the group 'dialout')"
        else:
            reason = str(error)
        raise RelayError(f"cannot open {port}: {reason}") from None
