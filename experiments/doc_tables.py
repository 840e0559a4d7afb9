"""`make figures`: play the suites behind the manual's tables again, and write the tables into it.

A page marks a table as below. After the colon come the first cells of those tables of `table.md` that it shows.

    <!-- NAME: agent; agent less -->
    `roamgym compare SUITE ...`

    | the tables |
"""

import hashlib
import re
import shlex
import subprocess
import sys
from pathlib import Path
from typing import Annotated

import typer

from ..configs.atomic import write_text
from ..configs.errors import unknown

_PACKAGE = Path(__file__).parents[1]
MARKED = re.compile(
    r"^(?P<head><!-- (?P<name>[\w-]+): (?P<kinds>[\w ;]+) -->\n`roamgym (?P<command>compare [^`]+)`\n)(\n(\|.*\n)+)*",
    re.MULTILINE,
)


def write_tables(
    names: Annotated[list[str] | None, typer.Argument(help="Tables to write; by default all.")] = None,
    data: Annotated[Path, typer.Option(help="The folder of the public maps and pedestrians.")] = Path("data"),
    docs: Path = Path("docs"),
    out: Annotated[Path, typer.Option(help="Where the results are kept.")] = Path("build/figures"),
) -> None:
    """Episodes are kept for as long as the code is the same, so after a stop it goes on."""
    marks = {mark["name"]: (page, mark) for page in sorted(docs.glob("*.md")) for mark in MARKED.finditer(_read(page))}
    for name in set(names or ()) - marks.keys():
        raise typer.BadParameter(unknown("table", name, marks))
    version = _code_digest()
    for name in names or marks:
        (page, mark), folder = marks[name], out / version / name
        words = [*shlex.split(mark["command"]), "--data", str(data), "--out", str(folder)]
        print(f"{name}: roamgym {shlex.join(words)}", flush=True)
        if status := subprocess.run([sys.executable, "-m", "roamgym", *words], check=False).returncode:
            raise typer.Exit(status)
        write_text(page, with_tables(_read(page), name, _read(folder / "table.md")))


def with_tables(page: str, name: str, table_md: str) -> str:
    tables = {}
    for table in re.findall(r"^(?:\|.*\n)+", table_md, re.MULTILINE):
        heads, rules = (line.split("|")[1:] for line in table.splitlines()[:2])
        tables[" ".join(head.strip() for head, rule in zip(heads, rules, strict=True) if rule == " --- ")] = table

    def filled(mark: re.Match[str]) -> str:
        if mark["name"] != name:
            return mark[0]
        return mark["head"] + "".join(f"\n{tables[kind.strip()]}" for kind in mark["kinds"].split(";"))

    return MARKED.sub(filled, page)


def _read(path: Path) -> str:
    return path.read_text("utf-8")


def _code_digest() -> str:
    folders = ("envs", "baselines", "agents", "configs")
    files = sorted(path for folder in folders for path in (_PACKAGE / folder).rglob("*.*"))
    content = b"".join(path.read_bytes() for path in files if path.suffix in (".py", ".yaml", ".onnx"))
    return hashlib.sha256(content).hexdigest()[:8]


if __name__ == "__main__":
    typer.run(write_tables)
