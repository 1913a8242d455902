"""Every example in the README and the docs runs as printed.

A page runs in its own process and folder, from top to bottom: its `python` blocks in one namespace,
and the lines of its `sh` blocks that start with `fastswarm`. A comment on the line before a block
changes that: `<!-- file: NAME -->` writes the block to a file, `<!-- not run: REASON -->` skips it.
"""

import os
import re
import shlex
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

BLOCK = re.compile(
    r"(?:^ *<!-- *(?P<verb>file|not run): *(?P<detail>[^\n]+?) *-->\s*?\n)?"
    r"^ *(?P<fence>`{3,})(?P<language>\w*)[^\n]*\n(?P<body>.*?)^ *(?P=fence) *$",
    re.MULTILINE | re.DOTALL,
)


def run_commands(block):
    define = f'fastswarm() {{ {shlex.quote(sys.executable)} -m fastswarm "$@"; }}'
    for line in block.replace("\\\n", "").splitlines():
        if line.split()[:1] == ["fastswarm"]:
            subprocess.run(["bash", "-o", "pipefail", "-c", f"{define}\n{line}"], check=True)


def run_blocks(page):
    text, namespace = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    sys.path.insert(0, os.getcwd())
    for block in BLOCK.finditer(text):
        body = textwrap.dedent(block["body"])
        if block["verb"] == "file":
            Path(block["detail"]).parent.mkdir(parents=True, exist_ok=True)
            Path(block["detail"]).write_text(body, encoding="utf-8")
        elif block["verb"] == "not run":
            continue
        elif block["language"] == "python":
            padding = "\n" * text.count("\n", 0, block.start("body"))  # for true line numbers
            exec(compile(padding + body, str(page), "exec"), namespace)
        elif block["language"] == "sh":
            run_commands(body)


def run_page(page, folder):
    return subprocess.run(
        [sys.executable, __file__, str(page)],
        cwd=folder,
        env=os.environ | {"MPLBACKEND": "Agg"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=900,
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_page_runs(page, tmp_path):
    done = run_page(page, tmp_path)
    assert done.returncode == 0, done.stdout
    if page.stem == "tutorial":
        shown = re.findall(r"\(images/(.+?)\)", page.read_text(encoding="utf-8"))
        assert sorted(shown) == sorted(path.name for path in tmp_path.glob("*.png"))


def test_the_readme_links_every_page():
    linked = re.findall(r"\(docs/(\w+)\.md", PAGES[0].read_text(encoding="utf-8"))
    assert {page.stem for page in PAGES[1:]} == {"index", *linked}


@pytest.mark.parametrize(
    ("ending", "complaint"),
    [
        ("```python\nassert text == 'other'\n```", 'page.md", line 13'),
        ("```sh\npip --wrong\nfastswarm \\\n  wrong  # no such command\n```", "fastswarm   wrong"),
    ],
    ids=["python", "sh"],
)
def test_a_broken_example_is_caught(ending, complaint, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "<!-- file: a.txt -->\n```\nwords\n```\n"
        "<!-- not run: it fails -->\n```python\n1 / 0\n```\n"
        f"```python\ntext = open('a.txt').read()\n```\n{ending}\n"
    )
    done = run_page(page, tmp_path)
    assert done.returncode != 0
    assert complaint in done.stdout
    assert "NameError" not in done.stdout


if __name__ == "__main__":
    run_blocks(Path(sys.argv[1]))
