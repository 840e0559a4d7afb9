import errno
import importlib.util
import os
import re
import subprocess
import sys
import types
from pathlib import Path

import numba
import pytest
from numba.core import caching

from roamgym.envs.jit.notice import notice

SOURCE = "from roamgym.envs.jit import kernel\n\n@kernel\ndef doubled(x):\n    return 2 * x\n"


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Gives a kernel as a new process would find it, with its cache under tmp_path."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "doubling.py").write_text(SOURCE)

    def load():
        spec = importlib.util.spec_from_file_location("doubling", tmp_path / "doubling.py")
        monkeypatch.setitem(sys.modules, "doubling", module := importlib.util.module_from_spec(spec))
        spec.loader.exec_module(module)
        return module.doubled

    return load


def comes_from_the_cache(kernel):
    assert kernel(21) == 42
    return bool(kernel.stats.cache_hits)


def no_room(*_, **__):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@pytest.mark.parametrize("failing", ["_save_index", "_save_data"])
def test_a_full_disk_costs_a_compilation_and_is_told_of_once(fresh, monkeypatch, capsys, failing):
    with monkeypatch.context() as patch:
        patch.setattr(caching.IndexDataCacheFile, failing, no_room)
        kernel = fresh()
        patch.setattr(notice, "_told", set())
        assert (kernel(21), kernel(0.25)) == (42, 0.5)
    assert capsys.readouterr().err.count(os.strerror(errno.ENOSPC)) == 1
    assert [comes_from_the_cache(fresh()) for _ in range(2)] == [False, True]


def test_the_log_may_be_on_the_full_disk_too(fresh, monkeypatch):
    kernel = fresh()
    monkeypatch.setattr(caching.IndexDataCacheFile, "_save_index", no_room)
    monkeypatch.setattr(notice, "_told", set())
    monkeypatch.setattr(sys, "stderr", type("FullLog", (), {"write": no_room})())
    assert kernel(21) == 42


DAMAGE = {
    "empty": lambda data: b"",
    "half written": lambda data: data[: len(data) // 2],
    "zeros": lambda data: bytes(len(data)),
    "a hole": lambda data: data[:200] + bytes(100) + data[300:],  # in a data file, this still unpickles
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_file_is_replaced(fresh, tmp_path, suffix, damage):
    assert not comes_from_the_cache(fresh())
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert [comes_from_the_cache(fresh()) for _ in range(2)] == [False, True]


def test_a_failed_write_does_not_leave_another_kernel_in_its_place(fresh, tmp_path, monkeypatch):
    assert fresh()(21) == 42
    next(tmp_path.rglob("*.nbi")).unlink()  # the next data file gets the name of the one for integers
    with monkeypatch.context() as patch:
        patch.setattr(caching.IndexDataCacheFile, "_save_data", no_room)
        assert fresh()(0.25) == 0.5
    assert fresh()(0.25) == 0.5


@pytest.fixture
def folders(fresh, tmp_path, monkeypatch):
    """Makes some of the places for a cache read-only. Permissions would not stop root, who runs many a CI."""
    monkeypatch.setattr(caching.AppDirs, "user_cache_dir", str(tmp_path / "home"))
    make = os.makedirs

    def lock(*names):
        def refuse(path, *arguments, **options):
            if any(Path(path).is_relative_to(tmp_path / name) for name in names):
                raise OSError(errno.EROFS, os.strerror(errno.EROFS))
            make(path, *arguments, **options)

        monkeypatch.setattr(os, "makedirs", refuse)
        monkeypatch.setattr(notice, "_told", set())

    return lock


PLACES = ("cache", "__pycache__", "home")  # in the order that they are tried


@pytest.mark.parametrize(("kept_in", "locked"), [(0, 1), (1, 2), (0, 3), (1, 3), (2, 3)])
def test_kernels_are_read_from_a_folder_that_has_become_read_only(fresh, folders, tmp_path, capsys, kept_in, locked):
    folders(*PLACES[:kept_in])
    assert not comes_from_the_cache(fresh())
    assert list((tmp_path / PLACES[kept_in]).rglob("*.nbc"))
    folders(*PLACES[:locked])
    capsys.readouterr()
    assert comes_from_the_cache(fresh())
    assert not capsys.readouterr().err


def test_an_empty_numba_cache_dir_is_a_cold_start(fresh, folders):
    folders("cache")
    assert not comes_from_the_cache(fresh())
    folders()
    assert not comes_from_the_cache(fresh())


def test_with_nowhere_to_write_no_quick_start_is_promised(fresh, folders, tmp_path, capsys):
    folders(*PLACES)
    assert not comes_from_the_cache(fresh())
    (line,) = capsys.readouterr().err.splitlines()
    assert "the next run compiles them again" in line
    assert "NUMBA_CACHE_DIR" in line
    assert not list(tmp_path.rglob("*.nb?"))


HEAD = "import collections, enum\nimport numpy as np\nfrom roamgym.envs.jit import kernel\n"
# What another file defines, in which N goes from 1 to 2; and how a kernel reads it.
IMPORTED = {
    "number in lower case": ("value = N", "value"),
    "tuple": ("value = (0, (N, 0.5))", "value[1][0]"),
    "named tuple": ("value = collections.namedtuple('Pair', 'a b')(0, N)", "value.b"),
    "order of fields": ("value = collections.namedtuple('Pair', ['a b', 'b a'][N - 1])(1, 2)", "value.a"),
    "class of named tuples": ("value = collections.namedtuple('Pair', ['a b', 'b a'][N - 1])", "value(1, 2).a"),
    "middle of an array": ("value = np.ones(2001)\nvalue[1000] = N", "value[1000]"),
    "array in a tuple": ("value = (np.full(2, N),)", "value[0][1]"),
    "numpy scalar": ("value = np.float32(N)", "value"),
    "text": ("value = 'x' * N", "len(value)"),
    "enum": ("value = enum.IntEnum('Kind', {'a': N})", "value.a.value"),
    "enum member": ("value = enum.Enum('Kind', {'a': N}).a", "value.value"),
    "dtype": ("value = np.dtype('iN')", "np.empty(1, value).itemsize"),
    "attribute of a module": ("value, size = 0, N", "other.size"),
    "in an inner function": ("value = N", "(lambda: value)()"),
    "code of a kernel": ("@kernel\ndef value(): return N", "value()"),
    "default of a kernel": ("@kernel\ndef value(x=N): return x", "value()"),
    "global of a kernel": ("@kernel\ndef value(): return LATER[0]\nLATER = (N,)", "value()"),
    "closure of a kernel": ("value = (lambda x: kernel(lambda: x))(N)", "value()"),
    "kernel of a module": ("value = 0\n@kernel\ndef size(): return N", "other.size()"),
}


@pytest.mark.parametrize("kind", IMPORTED)
def test_a_change_in_anything_imported_is_compiled_in(fresh, tmp_path, monkeypatch, kind):
    definition, use = IMPORTED[kind]
    source = f"{HEAD}import other\nfrom other import value\n@kernel\ndef doubled(): return {use}\n"
    (tmp_path / "doubling.py").write_text(source)

    def run(number):
        monkeypatch.setitem(sys.modules, "other", other := types.ModuleType("other"))
        exec(HEAD + re.sub(r"N\b", str(number), definition), vars(other))
        return fresh()()

    assert [run(1), run(2)] == [1, 2]


TWINS = """
import sys, types
from roamgym.envs.jit import kernel

def scaled(x):
    return FACTOR * x

def around(inner):
    return kernel(lambda x: inner(x))

twins = [around(kernel(types.FunctionType(scaled.__code__, globals() | {"FACTOR": int(n)}))) for n in sys.argv[1:]]
results = [twin(0.5) for twin in twins]
print(*results, sum(len(twin.stats.cache_hits) for twin in twins), len({twin.__qualname__ for twin in twins}))
"""


def test_copies_and_closures_from_other_processes_are_found_and_not_confused(tmp_path):
    (script := tmp_path / "twins.py").write_text(TWINS)
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    runs = [subprocess.check_output([sys.executable, script, *factors], env=variables) for factors in ("2", "4", "24")]
    assert [run.split() for run in runs] == [[b"1.0", b"0", b"1"], [b"2.0", b"0", b"1"], [b"1.0", b"2.0", b"2", b"2"]]
