import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from roamgym import ConfigError
from roamgym.configs.atomic import replacing
from roamgym.configs.text import parse_yaml, read_yaml, yaml_text


@given(st.text() | st.from_regex(r"[-+]?[0-9._]{1,3}([eE][-+]?[0-9])?", fullmatch=True))
@example("3e-4")
@example("08")
@example("a\xa0b")
@example("2026-01-02")
def test_written_text_is_read_back_as_text(text):
    values = {"label": text, text: [3e-4, 1e22, text]}
    assert parse_yaml(yaml_text(values), "it") == values


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, end):
    path = tmp_path / "a.yaml"
    path.write_bytes(f"%YAML:1.0{end}name: café{end}Size: 2{end}".encode(encoding))
    assert read_yaml(path) == {"name": "café", "size": 2}


@pytest.mark.parametrize(
    ("text", "value"), [("5e-2", 0.05), ("2E6", 2e6), ("010", 10), ("09", 9), ("-.5", -0.5), ("1:30", "1:30")]
)
def test_numbers_are_read_as_people_mean_them(text, value):
    assert parse_yaml(text, "") == value


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{i}: &a{i} [*a{i - 1}, *a{i - 1}]\n" for i in range(1, 40))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a: 1\na: 2", "line 2: 'a' is given twice"),
        ("a:\n\tb: 1", "not tabs"),
        ("a: !!python/object/apply:os.getcwd []", "python/object"),
        ("[" * 5000, "nesting"),
        (BOMB, "aliases"),
        ("&a [*a]", "contains itself"),
    ],
    ids=range(6),
)
def test_bad_yaml_is_refused_with_its_cause(text, cause):
    with pytest.raises(ConfigError, match=cause):
        parse_yaml(text, "file")


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "a.txt"
    path.write_text("old")
    with pytest.raises(KeyError), replacing(path) as scratch:
        scratch.write_text("half")
        raise KeyError
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("a.txt", "old")]
