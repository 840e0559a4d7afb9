"""What a command prints when it is done."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..output.terminal import print_facts


def report(
    facts: dict[str, Any], as_json: bool, *written: Path | None, show: Callable[..., None] = print_facts
) -> None:
    if as_json:
        print(json.dumps(facts))
        return
    show(facts)
    for path in filter(None, written):
        print(f"wrote {path}")
