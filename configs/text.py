"""The one reader of text and YAML, and its writer. It takes files as editors save them, and never runs code."""

import codecs
import re
import warnings
from pathlib import Path
from typing import Any

import yaml

from .errors import ConfigError

MAX_YAML_BYTES = 1 << 20
MAX_DEPTH = 32
MAX_NODES = 50_000  # with every alias expanded

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_Parser: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class _Loader(_Parser):
    """Safe YAML with numbers as people write them: `5e-2` is a number and `010` is ten."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(None, None, f"{key.value!r} is given twice", key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)

    def construct_number(self, node: yaml.ScalarNode) -> object:
        for kind in (int, float):
            try:
                return kind(node.value.lower().replace(".inf", "inf").replace(".nan", "nan"))
            except ValueError:
                continue
        return node.value


class _Dumper(yaml.SafeDumper):
    """It quotes whatever text `_Loader` would take for something else."""

    def represent_text(self, text: str) -> yaml.ScalarNode:
        return self.represent_scalar("tag:yaml.org,2002:str", text, None if text.isprintable() else '"')


for _side in (_Loader, _Dumper):
    _side.add_implicit_resolver(
        "tag:yaml.org,2002:float", re.compile(r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"), list("-+.0123456789")
    )
_Dumper.add_representer(str, _Dumper.represent_text)
_Loader.add_constructor("tag:yaml.org,2002:int", _Loader.construct_number)
_Loader.add_constructor("tag:yaml.org,2002:float", _Loader.construct_number)
_Loader.add_constructor("tag:yaml.org,2002:timestamp", _Loader.construct_yaml_str)


def read_bytes(path: Path, error: type[ValueError], limit: int) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise error(f"{path}: this is not a file")
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except FileNotFoundError:
        raise error(f"{path}: no such file") from None
    except OSError as cause:
        raise error(f"{path}: {cause.strerror}") from None
    if len(data) > limit:
        raise error(f"{path}: the file is over the limit of {limit >> 20} MiB")
    return data


def read_text(path: Path, error: type[ValueError], limit: int) -> str:
    """A file's text, whatever its encoding and line ends."""
    data = read_bytes(path, error, limit)
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and 0 in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8" or 0 in data:
            raise error(f"{path}: this is not a text file; save it as UTF-8") from None
        warnings.warn(f"{path} is not UTF-8; reading it as Windows-1252", stacklevel=2)
        text = data.decode("cp1252", errors="replace")
    del data  # a track file may be long
    text = re.sub(r"\r\r+\n", "\n", text.lstrip("\ufeff").rstrip("\x1a"))
    return text.replace("\r\n", "\n").replace("\r", "\n")


def parse_yaml(text: str, source: object, error: type[ValueError] = ConfigError) -> Any:
    """The value that YAML text stands for. `source` names it in errors."""
    text = re.sub(r"\A\s*%YAML[: ]1\.\d", "", text).replace("\xa0", " ")  # OpenCV's first line is not YAML
    try:
        _check_size(text)
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as cause:
        line = cause.problem_mark.line if cause.problem_mark else 0
        there = "".join(text.split("\n")[line : line + 1])
        hint = " (YAML is indented with spaces, not tabs)" if "\t" in there else quoted(there)
        raise error(f"{source}, line {line + 1}: {cause.problem}{hint}") from None
    except (yaml.YAMLError, ValueError, KeyError, TypeError) as cause:
        raise error(f"{source}: this is not YAML: {str(cause).splitlines()[0]}") from None


def yaml_text(value: Any, **style: Any) -> str:
    """Text that `parse_yaml` reads back as that value. `style` has arguments of `yaml.dump`."""
    text: str = yaml.dump(value, Dumper=_Dumper, sort_keys=False, allow_unicode=True, **style)
    return text.replace("\xa0", "\\_")  # the reader takes a bare no-break space for a space


def quoted(line: str) -> str:
    """The start of a line that cannot be read, for the end of a message."""
    return f", at {line.strip()[:30]!r}" if line.strip() else ""


def read_yaml(path: Path, error: type[ValueError] = ConfigError) -> dict[str, Any]:
    """A YAML file of `key: value` lines. Its top-level keys may be in any letter case."""
    content = parse_yaml(read_text(path, error, MAX_YAML_BYTES), path, error)
    if not isinstance(content, dict):
        found = "nothing" if content is None else f"a {type(content).__name__}"
        raise error(f"{path}: expected lines of 'key: value', but found {found}")
    folded = {str(key).strip().lower(): value for key, value in content.items()}
    if len(folded) < len(content):
        raise error(f"{path}: a key is given twice, in different letter case")
    return folded


def _check_size(text: str) -> None:
    """Refuse deep nesting and alias bombs from the event stream, before anything is built."""
    sizes: dict[str, int] = {}
    unclosed: list[tuple[str | None, int]] = []
    nodes = 0
    for event in yaml.parse(text, _Loader):
        problem = None
        if isinstance(event, yaml.AliasEvent):
            nodes += sizes.get(str(event.anchor), 1)
            if any(anchor == event.anchor for anchor, _ in unclosed):
                problem = f"the alias *{event.anchor} contains itself"
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = unclosed.pop()
            sizes[str(anchor)] = nodes - before
        else:
            if isinstance(event, yaml.CollectionStartEvent):
                unclosed.append((event.anchor, nodes))
            nodes += 1
        if len(unclosed) > MAX_DEPTH:
            problem = f"nesting is over the limit of {MAX_DEPTH} levels"
        if nodes > MAX_NODES:
            problem = f"with its aliases expanded it is over the limit of {MAX_NODES:,} values"
        if problem:
            raise yaml.MarkedYAMLError(None, None, problem, event.start_mark)  # type: ignore[arg-type]


def flow_text(value: Any) -> str:
    """A plain value on one line, as it would be typed after a flag."""
    return yaml_text([value], default_flow_style=True, width=1e9).strip()[1:-1]
