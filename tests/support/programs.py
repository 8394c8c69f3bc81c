"""Running an example, or the code on a page of the docs, as a user would."""

import re
import subprocess
import sys


def code_of(markdown):
    return "\n".join(re.findall(r"^```python\n(.*?)^```", markdown, re.S | re.M))


def run(code, folder):
    script = folder / "program.py"
    script.write_text(code, encoding="utf-8")
    return subprocess.run([sys.executable, script], cwd=folder, capture_output=True, text=True)
