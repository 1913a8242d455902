import io
import json
import os
import sys

import pytest

from fastswarm._base.progress import progress_bar
from tests.study.scenarios import small


class Terminal(io.StringIO):
    def isatty(self):
        return True


def shown_by(work, monkeypatch, stream=Terminal):
    with monkeypatch.context() as patch:
        patch.setenv("TERM", "xterm")
        patch.setattr(sys, "stderr", screen := stream())
        work()
    return screen.getvalue()


def counting(**options):
    with progress_bar(4, "laps", **options) as update:
        with progress_bar(9, "steps") as inner:
            inner(9)
        update(3, "[/b] nearly")


def test_only_the_outermost_call_shows_and_its_note_stays_text(monkeypatch):
    shown = shown_by(counting, monkeypatch)
    assert "3/4" in shown
    assert "[/b] nearly" in shown
    assert "steps" not in shown


def test_silence_in_a_file_when_unwanted_and_for_a_quick_call(monkeypatch):
    assert shown_by(counting, monkeypatch, io.StringIO) == ""
    assert shown_by(lambda: counting(wanted=False), monkeypatch) == ""
    assert shown_by(lambda: counting(delay=1000), monkeypatch) == ""


@pytest.mark.skipif(os.name != "posix", reason="talks to the kernel through socket files")
def test_a_study_in_a_jupyter_kernel(tmp_path):
    pytest.importorskip("ipykernel")
    from jupyter_client import KernelManager

    scenario = json.dumps(small(title="<script>x</script>"))
    manager = KernelManager(transport="ipc", connection_file=str(tmp_path / "k.json"))
    manager.start_kernel(cwd=tmp_path, env=os.environ | {"IPYTHONDIR": str(tmp_path)})
    client, messages = manager.client(), []
    try:
        client.start_channels()
        client.wait_for_ready(120)
        code = f"import fastswarm as fs\nfs.run_study({scenario}, 'out.h5')"
        reply = client.execute_interactive(code, output_hook=messages.append, timeout=300)
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    assert reply["content"]["status"] == "ok"
    assert "stream" not in [message["msg_type"] for message in messages]
    pages = {m["msg_type"]: m["content"]["data"] for m in messages if "data" in m["content"]}
    assert "0/6" in pages["display_data"]["text/html"]
    assert "6/6" in pages["update_display_data"]["text/html"]
    assert "<p>&lt;script&gt;x&lt;/script&gt;: 1 point" in pages["execute_result"]["text/html"]
