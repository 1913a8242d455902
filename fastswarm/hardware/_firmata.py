"""The few Firmata messages that switch relays, as bytes."""

import re
from collections.abc import Mapping

from fastswarm._base.checks import integer
from fastswarm._base.errors import InputError
from fastswarm.hardware._lights import require_light

BAUD = 57_600
ASK_VERSION = b"\xf9"
ASK_NAME = b"\xf0\x79\xf7"
END_SYSEX = b"\xf7"

_REPLY = re.compile(rb"\xf9[\0-\x7f]{2}|\xf0\x79[\0-\x7f]{2}(?P<name>[\0-\x7f]*)\xf7")
_LONGEST_REPLY = 1024


class Wiring:
    """Which pin of an Uno switches which light, and at which level."""

    def __init__(self, pins: Mapping[str, int], active_low: bool) -> None:
        if not isinstance(active_low, bool):
            raise InputError(f"active_low must be true or false, not {active_low!r}")
        if not isinstance(pins, Mapping) or not pins:
            raise InputError(f"pins must give each light's pin, as in {{'E': 7}}, not {pins!r}")
        self.active_low = active_low
        self.pins: dict[str, int] = {}
        for light, given in pins.items():
            require_light(light)
            pin = integer(
                f"the pin of {light} (an Uno's 0 and 1 are its serial line)", given, 2, 19
            )
            if pin == 13:
                raise InputError(f"{light} cannot use pin 13, which blinks whenever an Uno boots")
            for other, taken in self.pins.items():
                if taken == pin:
                    raise InputError(f"{other} and {light} are both on pin {pin}")
            self.pins[light] = pin

    def show(self, light: str | None) -> bytes:
        """Write every port, with one light on or none.

        Pins that were not listed get the off level too: StandardFirmata boots with 2 to 13 low,
        which would leave the rest of an active-low shield on.
        """
        ports = sorted({0, 1, *(pin // 8 for pin in self.pins.values())})
        return b"".join(self._write(port, light) for port in ports)

    def claim(self) -> bytes:
        """Go dark, and make the pins outputs.

        StandardFirmata may pull a pin low as its mode is set, so each is put right at once, long
        before a relay could close.
        """
        steps = (bytes([0xF4, pin, 1]) + self._write(pin // 8, None) for pin in self.pins.values())
        return self.show(None) + b"".join(steps)

    def _write(self, port: int, light: str | None) -> bytes:
        lit = 0 if light is None else 1 << self.pins[light]
        levels = (~lit if self.active_low else lit) >> 8 * port & 0xFF
        return bytes([0x90 + port, levels & 0x7F, levels >> 7])


class Replies:
    """Picks the version and name replies out of whatever the board sends."""

    def __init__(self) -> None:
        self.versions = 0
        self.names = 0
        self.name = ""
        self._rest = b""

    def feed(self, data: bytes) -> None:
        data, end = self._rest + data, 0
        for reply in _REPLY.finditer(data):
            end = reply.end()
            if reply["name"] is None:
                self.versions += 1
            else:
                self.name = re.sub(r"[^ -~]", "?", reply["name"][::2].decode())
                self.names += 1
        self._rest = data[end:][-_LONGEST_REPLY:]
