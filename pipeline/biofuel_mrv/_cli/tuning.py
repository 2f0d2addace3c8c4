"""Sets the process up for speed. The command may, as it owns the process; the library may not."""

import ctypes
import gc
import os
import sys

_MIB = 2**20
# glibc's mallopt: one arena for all threads, which reuses large blocks and returns them late.
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8
_MALLOC = {_M_ARENA_MAX: 1, _M_MMAP_THRESHOLD: 32 * _MIB, _M_TRIM_THRESHOLD: 256 * _MIB}
_ENVIRONMENT = {
    "OPENBLAS_NUM_THREADS": "1",  # NumPy's, which we never use
    "_RJEM_MALLOC_CONF": "narenas:1,dirty_decay_ms:3000",  # one arena for Polars' too
}


def tune() -> None:
    """Before Polars is imported. Without it, a sixth of a night goes on fresh pages of memory."""
    gc.set_threshold(100_000)
    if sys.platform != "linux":
        return
    for name, value in _ENVIRONMENT.items():
        os.environ.setdefault(name, value)
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        for option, size in _MALLOC.items():
            mallopt(option, size)
