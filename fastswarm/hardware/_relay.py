"""The relay board, over a serial port."""

import os
import threading
import time
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Self

from fastswarm._base.checks import positive
from fastswarm._base.errors import FastswarmError
from fastswarm.hardware import _signals
from fastswarm.hardware._firmata import ASK_NAME, ASK_VERSION, BAUD, END_SYSEX, Replies, Wiring
from fastswarm.hardware._lights import require_light
from fastswarm.hardware._port import open_port

SKETCH = "fastswarm_relay"

# Times, in seconds.
GAP = 0.02  # dark between two lights: twice what a relay takes to open
_BEAT = 0.25  # between repeats of the state; the sketch goes dark after 1.5 s without one
_SILENCE = 2.0  # without an answer, after which the board counts as lost
# After a reset, a bootloader waits for up to 2 s and StandardFirmata 2.5 blinks for 2.1 s. Then it
# turns every active-low relay on, so giving up early is the worst that can be done: allow double.
_REBOOT = 8.0


class RelayError(FastswarmError, OSError):
    """The board is missing, busy, silent or unplugged."""


class Relay:
    """Lights on an Uno that runs StandardFirmata or the fastswarm sketch, at most one at a time.

    The port is opened at once. Closing, the end of the program and, for a relay opened on the main
    thread, SIGTERM and SIGHUP all switch the lights off.

    Args:
        port: A serial device or a pyserial URL.
        pins: The pin of each light, by compass direction, as in `{"E": 7, "NE": 2}`.
        active_low: Whether a low pin closes its relay.
        timeout: Seconds that the board has to answer. Opening the port resets an Uno R3, and
            StandardFirmata then takes up to 4 s to boot. The default allows twice that.

    Raises:
        InputError: If the wiring is impossible.
        RelayError: If the board is missing, busy or silent. Any method raises it once the board
            is unplugged, restarts or stops answering.
    """

    def __init__(
        self,
        port: str | os.PathLike[str],
        pins: Mapping[str, int],
        active_low: bool,
        *,
        timeout: float | None = None,
    ) -> None:
        self._wiring = Wiring(pins, active_low)
        timeout = _REBOOT if timeout is None else positive("timeout", timeout)
        self._port = str(port)
        self._replies = Replies()
        self._lock = threading.RLock()  # a signal handler may cut in on its own thread
        self._lit: str | None = None
        self._dark_since = 0.0
        self._fault = ""
        self._closed = False
        self._keeper: threading.Thread | None = None
        try:
            self._serial = open_port(self._port)
        except OSError as error:
            raise RelayError(f"cannot open {port}: {error}") from None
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
        """Switch on one light, 20 ms after the last one went off.

        Args:
            direction: "E", "NE", "N", "NW", "W", "SW", "S" or "SE".

        Raises:
            InputError: If there is no such light, or it was given no pin.
            RelayError: If the board is lost or the relay is closed.
        """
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
        """Read a clock that never steps.

        Returns:
            Seconds since an arbitrary moment.
        """
        return time.perf_counter()

    def wait_until(self, deadline: float) -> None:
        """Sleep, while watching the board.

        Args:
            deadline: The value of `now()` at which to return.

        Raises:
            RelayError: As soon as the board is lost.
        """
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
            booting = (
                " If StandardFirmata was still booting, every active-low relay is now on: connect "
                "again with a longer timeout."
            )
            raise RelayError(
                f"no answer from {self._port} within {timeout:g} s. Is it the right port, and does "
                f"the board run StandardFirmata or the fastswarm sketch, at {BAUD} baud?"
                + (booting if self._wiring.active_low and timeout < _REBOOT else "")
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
                # Twice, since a board that restarts gives its version unasked, and then lights up.
                if not all(self._ask(dark + ASK_VERSION, _REBOOT) for _ in range(2)):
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
                self._replies.feed(self._serial.read())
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
