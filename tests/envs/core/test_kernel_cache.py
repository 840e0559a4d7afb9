import errno
import importlib.util
import os
import sys

import numba
import pytest
from numba.core import caching

from roamgym.envs.core.notice import notice

SOURCE = "from roamgym.envs.core.jit import kernel\n\n@kernel\ndef doubled(x):\n    return 2 * x\n"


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
