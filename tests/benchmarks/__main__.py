"""Measure the figures in the docs again: `python3 run.py bench [NAME ...]`.

Each bench_NAME.py here has a `run()` that returns Markdown, and asserts its targets. The Markdown replaces
what stands between `<!-- bench NAME -->` and `<!-- end -->` in the docs.
"""

import importlib
import re
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
DOCS = HERE.parents[1] / "docs"


def publish(name, figures):
    block = re.compile(rf"(<!-- bench {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    for page in DOCS.glob("*.md"):
        text, found = block.subn(lambda m: f"{m[1]}{figures}\n{m[2]}", page.read_text(encoding="utf-8"))
        if found:
            page.write_text(text, encoding="utf-8", newline="\n")
            return
    sys.exit(f"No page in docs/ has a place for the figures of {name}.")


if __name__ == "__main__":
    sys.stdout.reconfigure(encoding="utf-8")
    for name in sys.argv[1:] or sorted(path.stem.removeprefix("bench_") for path in HERE.glob("bench_*.py")):
        print(f"\n## {name}", flush=True)
        figures = importlib.import_module(f"tests.benchmarks.bench_{name}").run().strip()
        print(figures)
        publish(name, figures)
