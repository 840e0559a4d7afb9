"""An agent's settings, each with its default and its meaning."""

import ast
import functools
import inspect
import textwrap
import typing
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from ..configs.settings import Settings
from .catalogue import built_in, make_built_in
from .registry import imported_class, make_agent, model_files
from .tuned import read_tuned


class Setting(NamedTuple):
    name: str  # with dots between the levels
    default: Any
    meaning: str  # its unit comes first
    is_whole: bool  # whether it takes only whole numbers


def settings_of(name: str) -> list[Setting]:
    """Of a user's class, those that its constructor names."""
    tuned = read_tuned(name)
    name, changes = (tuned.agent, tuned.settings) if tuned else (name, {})
    if name.lower() in built_in():
        return list(_of_model(make_built_in(name.lower(), changes).settings, ""))
    if model_files(name) or ":" not in name:
        make_agent(name)  # a trained policy has none, and an unknown name is an error
        return []
    parameters = inspect.signature(imported_class(name)).parameters.values()
    named = [it for it in parameters if it.kind not in (it.VAR_KEYWORD, it.VAR_POSITIONAL)]
    defaults = {it.name: None if it.default is it.empty else it.default for it in named} | changes
    return [Setting(it.name, defaults[it.name], "", it.annotation in (int, "int")) for it in named]


def _of_model(settings: Settings, prefix: str) -> Iterator[Setting]:
    kind, plain = type(settings), settings.model_dump(mode="json")
    for key, field in kind.model_fields.items():
        if isinstance(value := getattr(settings, key), Settings):
            yield from _of_model(value, f"{prefix}{key}.")
            continue
        meaning = next((comment for base in kind.__mro__ if (comment := _comments(base).get(key))), "")
        if typing.get_origin(field.annotation) is typing.Literal:
            meaning += f" ({', '.join(map(str, typing.get_args(field.annotation)))})"
        kinds = {field.annotation, *typing.get_args(field.annotation)}
        yield Setting(prefix + key, plain[key], meaning, int in kinds and float not in kinds)


@functools.cache
def _comments(kind: type) -> Mapping[str, str]:
    """The comment after each field, or else above it. So the source and the listing cannot come to differ."""
    if not issubclass(kind, Settings):
        return {}
    source = textwrap.dedent(inspect.getsource(kind))
    lines, comments = source.splitlines(), {}
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.AnnAssign) and isinstance(node.target, ast.Name):
            after, above = lines[(node.end_lineno or node.lineno) - 1], lines[node.lineno - 2].strip()
            comments[node.target.id] = after.partition("  # ")[2] or above[2:] * above.startswith("# ")
    return comments
