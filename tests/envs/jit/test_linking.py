import gc
import pickle

import numba
import numpy as np
import pytest
from numba.core import codegen, types

from roamgym.envs import jit

pytestmark = pytest.mark.skipif(jit.dispatcher_for is numba.njit, reason="this numba compiles in the plain way")


def kernels(compiled):
    @compiled
    def clipped(x, top):
        if top < 0:
            raise ValueError("no room")
        return min(x, top)

    @compiled
    def all_clipped(values, top):
        result = np.empty(len(values))
        for i in range(len(values)):
            result[i] = clipped(values[i], top) / 3
        return result

    return clipped, all_clipped


def patched_parts():
    generator = codegen.JITCPUCodegen
    return [generator._library_class, generator.set_env, types.functions.BaseFunction.get_call_type, gc.isenabled()]


def test_our_kernels_and_a_users_give_the_same_and_can_call_each_other():
    values = np.linspace(0, 1, 7)
    ours, users = kernels(jit.dispatcher_for), kernels(numba.njit)
    for clipped, all_clipped in (ours, users):  # the user's come second, and link what numba compiled for ours
        assert all_clipped(values, 0.5).tolist() == (np.minimum(values, 0.5) / 3).tolist()
        assert clipped(2.0, 1.0) == 1.0
        with pytest.raises(ValueError, match="no room"):
            all_clipped(values, -1.0)
    clipped = ours[0]
    assert numba.cfunc("float64(float64)")(lambda x: max(clipped(x, 1.0), 0.0)).ctypes(3.0) == 1.0


def test_numba_is_put_back_as_it_was_even_after_an_error():
    before = patched_parts()
    with pytest.raises(numba.TypingError):
        jit.dispatcher_for(lambda x: x.missing)(1)
    assert patched_parts() == before


def test_a_kernel_can_be_unpickled_where_it_is_not_known(monkeypatch):
    kernel = jit.dispatcher_for(lambda x: 2 * x)
    pickled = pickle.dumps(kernel)
    monkeypatch.setattr(type(kernel), "_memo", {})
    twin = pickle.loads(pickled)
    assert twin is not kernel
    assert twin(21) == 42
