import os
import signal
import socket
import threading
import time
from contextlib import ExitStack, suppress

import pytest

from fastswarm import InputError
from fastswarm.hardware import Relay, RelayError, _relay
from tests.hardware.boards import PINS, FakeBoard, host, wait_for


@pytest.fixture
def board():
    with FakeBoard() as board:
        yield board


@pytest.fixture(params=["few files", "over 1,024 files"])
def _files_open(request, board):
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    with ExitStack() as stack:
        if request.param != "few files":
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(limits[0], 2048), limits[1]))
            stack.callback(resource.setrlimit, resource.RLIMIT_NOFILE, limits)
            for _ in range(1024):
                stack.callback(os.close, os.open(os.devnull, os.O_RDONLY))
        yield


@pytest.mark.parametrize("active_low", [True, False])
def test_one_light_at_a_time_in_any_order(active_low):
    order = ["NE", "W", "NW", "E", "N", "W", "SW", "S", "SE"]  # within and across both ports
    with FakeBoard(active_low=active_low) as board:
        with Relay(board.port, pins=PINS, active_low=active_low) as relay:
            del board.history[:-1]
            for light in order:
                relay.light(light)
                relay.light(light)
        assert (board.shown, board.lit) == (order, set())


def test_bytes_on_the_wire(board):
    with Relay(board.port, PINS, True) as relay:
        relay.light("E")
    assert board.received.startswith(b"\xf7\xf9"), "no pin is touched before the board answers"
    assert all(bytes([0xF4, pin, 1]) in board.received for pin in PINS.values())
    assert bytes.fromhex("90 7f 00 91 7f 01") in board.received  # pin 7 is the eighth bit


def test_a_relay_gets_time_to_open_before_the_next_closes(board):
    with Relay(board.port, PINS, True) as relay:
        relay.light("E")
        before = time.perf_counter()
        relay.light("W")
        wait_for(lambda: board.lit == {"W"})
        assert board.history[-1][0] - before >= 0.02


def test_unlisted_relays_are_switched_off_too(board):
    with Relay(board.port, {"E": 7}, True) as relay:
        assert board.lit == set()
        with pytest.raises(InputError, match="W is needed, but it was given no pin"):
            relay.light("W")
        with pytest.raises(InputError, match="no light 'east'"):
            relay.light("east")


def test_an_exception_ends_dark_and_leaves_the_process_as_it_was(board):
    handler, threads = signal.getsignal(signal.SIGTERM), set(threading.enumerate())
    with suppress(KeyError), Relay(board.port, PINS, True) as relay:
        relay.light("S")
        raise KeyError
    assert (board.shown[-1], board.lit) == ("S", set())
    assert signal.getsignal(signal.SIGTERM) is handler
    assert set(threading.enumerate()) <= threads
    with pytest.raises(RelayError, match="closed"):
        relay.light("S")


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
@pytest.mark.parametrize("body", ["time.sleep(100)", "[*map(relay.light, ['N', 'W'] * 9999)]"])
def test_signals_end_dark(board, name, body):
    with host(board.port, body) as process:
        process.stdout.readline()
        process.send_signal(getattr(signal, name))
        assert process.wait(60) != 0
    assert "NE" in board.shown
    assert board.lit == set()


def test_a_programs_own_handler_still_runs(board):
    heard = []
    previous = signal.signal(signal.SIGTERM, lambda number, _: heard.append(number))
    try:
        with Relay(board.port, PINS, True) as relay:
            relay.light("N")
            wait_for(lambda: board.lit == {"N"})
            signal.raise_signal(signal.SIGTERM)
            wait_for(lambda: not board.lit)
            assert heard == [signal.SIGTERM]
    finally:
        signal.signal(signal.SIGTERM, previous)


def test_a_relay_left_open_goes_dark_at_exit(board):
    body = f"relay.close(); Relay({board.port!r}, {PINS}, True).light('W')"
    with host(board.port, body) as process:
        assert process.wait(60) == 0
    assert (board.shown[-1], board.lit) == ("W", set())


def test_a_forked_worker_does_not_touch_the_lights(board):
    body = (
        "import multiprocessing as m; worker = m.get_context('fork').Process(target=signal.pause); "
        "worker.start(); time.sleep(0.2); worker.terminate(); worker.join(); time.sleep(0.6)"
    )
    with host(board.port, body) as process:
        assert process.wait(60) == 0
    assert board.shown[board.shown.index("W") + len(PINS) :] == ["NE"]


def test_stock_firmware_is_warned_of_once():
    with (
        FakeBoard("StandardFirmata.ino") as board,
        pytest.warns(UserWarning, match="StandardFirmata.ino, which has no watchdog") as said,
        Relay(board.port, PINS, True) as relay,
    ):
        [relay.light(light) for light in "NSN"]
    assert len(said) == 1


def test_missing_busy_and_silent_boards(board, tmp_path):
    with pytest.raises(RelayError, match="no such port"):
        Relay(tmp_path / "ttyACM0", PINS, True)
    with pytest.raises(RelayError, match="no answer from loop://"):
        Relay("loop://", PINS, True, timeout=0.3)
    with Relay(board.port, PINS, True) as relay:
        relay.light("E")
        with pytest.raises(RelayError, match="busy"):
            Relay(board.port, PINS, True)
        wait_for(lambda: board.lit == {"E"})
    board.answering = False
    with pytest.raises(RelayError, match=r"no answer .* within 0.3 s.* still booting"):
        Relay(board.port, PINS, True, timeout=0.3)
    board.answering = True
    Relay(board.port, PINS, True).close()  # the failure did not keep the port


@pytest.mark.parametrize(
    ("mishap", "message"),
    [
        (FakeBoard.unplug, "unplugged"),
        (FakeBoard.reboot, "restarted"),
        (lambda board: setattr(board, "answering", False), "stopped answering"),
    ],
)
def test_a_lost_board_interrupts_the_wait(board, monkeypatch, mishap, message):
    monkeypatch.setattr(_relay, "_REBOOT", 0.3)
    relay = Relay(board.port, PINS, True)
    relay.light("E")
    wait_for(lambda: board.lit == {"E"})
    mishap(board)
    with pytest.raises(RelayError, match=message):
        relay.wait_until(relay.now() + 30)
    with pytest.raises(RelayError, match=message):
        relay.light("W")
    with pytest.raises(RelayError, match=message):
        relay.close()
    if message == "restarted":
        wait_for(lambda: not board.lit)


def test_a_reset_just_before_closing_ends_dark(board):
    relay = Relay(board.port, PINS, True)
    board.reset(1.4 + 2.1)  # the bootloader, then the blinking of StandardFirmata 2.5
    relay.close()
    assert board.answering
    assert board.lit == set()


@pytest.mark.usefixtures("_files_open")
def test_a_lost_board_does_not_hide_another_error(board):
    relay = Relay(board.port, PINS, True)
    relay.light("N")
    wait_for(lambda: board.lit == {"N"})
    board.unplug()
    with pytest.warns(UserWarning, match="unplugged"), pytest.raises(KeyError), relay:
        raise KeyError


@pytest.mark.usefixtures("_files_open")
def test_a_url_as_the_port():
    def answer(server):
        with server.accept()[0] as link:
            while byte := link.recv(1):
                heard.extend(byte)
                replies = {b"\xf9": b"\xf9\2\4", b"\x79": b"\xf0\x79\2\4A\0\xf7"}
                link.sendall(replies.get(byte, b""))

    heard = bytearray()
    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=answer, args=(server,), daemon=True).start()
        url = f"socket://127.0.0.1:{server.getsockname()[1]}"
        with pytest.warns(UserWarning, match="runs A,"), Relay(url, PINS, False) as relay:
            relay.light("W")
    assert bytes.fromhex("91 02 00") in heard
    assert heard.endswith(bytes.fromhex("90 00 00 91 00 00 f9"))


@pytest.mark.parametrize(
    ("pins", "active_low", "message"),
    [
        ({"E": 7, "W": 7}, True, "E and W are both on pin 7"),
        ({"E": 1}, True, "serial line"),
        ({"E": 13}, True, "blinks"),
        ({"E": 20}, True, "at most 19"),
        ({"E": "7"}, True, "whole number"),
        ({"NEE": 7}, True, "Did you mean 'NE'"),
        ({}, True, "each light's pin"),
        (PINS, "false", "true or false"),
    ],
)
def test_bad_wiring_is_refused_before_the_port_is_opened(board, pins, active_low, message):
    with pytest.raises(InputError, match=message):
        Relay(board.port, pins, active_low)
    assert not board.received
