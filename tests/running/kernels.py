"""On a cold cache, a test process waits for a kernel that another is compiling, and then loads it."""

import fcntl

from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import Dispatcher


def compile_in_turns(folder, monkeypatch):
    """A caller is locked before its callees in every process, so no two can wait for each other."""
    load_or_compile, held = Dispatcher.compile, set()

    def in_turn(kernel, signature):
        name = f"{kernel.py_func.__module__}.{kernel.py_func.__name__}"
        with global_compiler_lock:
            if name in held or not name.startswith("tailnest."):
                return load_or_compile(kernel, signature)
            with (folder / name).open("w") as lock:
                fcntl.lockf(lock, fcntl.LOCK_EX)
                held.add(name)
                try:
                    return load_or_compile(kernel, signature)
                finally:
                    held.remove(name)

    folder.mkdir(exist_ok=True)
    monkeypatch.setattr(Dispatcher, "compile", in_turn)
