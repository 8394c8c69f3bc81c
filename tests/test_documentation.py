"""The examples and the docs' code run, and the docs' links lead somewhere."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def label(path):
    return str(path.relative_to(ROOT))


def code_of(page):
    return "\n".join(re.findall(r"^```python\n(.*?)^```", page.read_text(), re.S | re.M))


def run(script, folder):
    done = subprocess.run([sys.executable, script], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("example", sorted(ROOT.glob("examples/*.py")), ids=label)
def test_example_runs_and_reports(example, tmp_path):
    assert run(example, tmp_path).strip()


@pytest.mark.parametrize("page", list(filter(code_of, PAGES)), ids=label)
def test_code_blocks_run(page, tmp_path):
    script = tmp_path / "page.py"
    script.write_text(code_of(page))
    run(script, tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=label)
def test_links_resolve(page):
    prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.S)
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
