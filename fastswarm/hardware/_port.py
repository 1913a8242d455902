"""Opening a serial port, in a process with any number of open files."""

import errno
import os
import selectors
from contextlib import ExitStack
from typing import Any

from fastswarm._base.errors import import_extra
from fastswarm.hardware._firmata import BAUD

_READ_WAIT, _WRITE_WAIT = 0.05, 1.0  # seconds
_SELECT_LIMIT = 1024  # select() takes only file descriptors below this
_DESCRIPTORS = 8  # more than pyserial opens for one port


def open_port(name: str) -> "Port":
    """A device or a pyserial URL. The message of an OSError is the reason, worded for the user."""
    serial = import_extra("serial", "relay")
    # pyserial's RFC 2217 client refuses a write timeout, and does not use select().
    rfc2217 = name.lower().startswith("rfc2217:")
    try:
        link = serial.serial_for_url(
            name,
            BAUD,
            timeout=_READ_WAIT,
            write_timeout=None if rfc2217 else _WRITE_WAIT,
            exclusive=True,
            do_not_open=True,
        )
        own_descriptor = type(link).fileno is not serial.SerialBase.fileno
        return (_CrowdedPort if own_descriptor and _crowded() else Port)(link)
    except (OSError, ValueError) as error:
        raise OSError(_reason(error)) from None


class Port:
    """Bytes in and out. Every failure is an OSError."""

    def __init__(self, link: Any) -> None:
        self._link = link
        link.open()

    def read(self) -> bytes:
        """What has come, which is nothing if a short wait brings nothing."""
        return self._link.read(self._link.in_waiting or 1)

    def write(self, data: bytes) -> None:
        self._link.write(data)

    def close(self) -> None:
        self._link.close()


class _CrowdedPort(Port):
    """pyserial waits with select(), so past its limit the descriptor is used directly."""

    def __init__(self, link: Any) -> None:
        # Opening a socket calls this, which selects. A new connection has nothing to discard.
        link.reset_input_buffer = lambda: None
        super().__init__(link)

    def read(self) -> bytes:
        if not self._ready(selectors.EVENT_READ, _READ_WAIT):
            return b""
        if not (data := os.read(self._link.fileno(), 4096)):
            raise OSError("the link is closed")
        return data

    def write(self, data: bytes) -> None:
        while data:
            if not self._ready(selectors.EVENT_WRITE, _WRITE_WAIT):
                raise TimeoutError("write timeout")
            data = data[os.write(self._link.fileno(), data) :]

    def _ready(self, event: int, seconds: float) -> bool:
        # poll() needs no descriptor of its own, and a crowded process may have none to spare.
        with selectors.PollSelector() as selector:
            selector.register(self._link.fileno(), event)
            return bool(selector.select(seconds))


def _crowded() -> bool:
    """Whether a port opened now would get a descriptor that select() refuses."""
    if os.name != "posix":
        return False
    with ExitStack() as stack:
        probes = [stack.enter_context(open(os.devnull, "rb")) for _ in range(_DESCRIPTORS)]
        return probes[-1].fileno() >= _SELECT_LIMIT


def _reason(error: Exception) -> str:
    code = getattr(error, "errno", None)
    if code in (errno.EAGAIN, errno.EBUSY):
        return "it is busy: another program is using it"
    if code == errno.ENOENT:
        found = [p.device for p in import_extra("serial.tools.list_ports", "relay").comports()]
        return f"there is no such port (found: {', '.join(found) or 'none'})"
    if code == errno.EACCES:
        return "permission denied (on Linux, join the group 'dialout')"
    if code == errno.EMFILE:
        return "this process has too many files open"
    return str(error)
