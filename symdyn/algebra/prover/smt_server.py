"""The script that runs z3 in a process of its own, one JSON line in and one out.

z3 can corrupt its heap when it is cancelled, and some of its work ignores its own limits. Here that
costs one answer and not the user's session. The argument is the folder that holds the z3 package.
"""

import ctypes
import faulthandler
import json
import os
import queue
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress

Evaluate = Callable[[str, bool], str]  # a script, and whether it gets a new context
_LIBRARY_ENDINGS = (".so", ".dylib", ".dll")


def _listen(requests: queue.SimpleQueue[bytes]) -> None:
    for line in sys.stdin.buffer:
        requests.put(line)
    os._exit(0)  # the parent is gone, perhaps in the middle of a question


def _by_library(path: str) -> Evaluate:
    """Twice as quick to load as the Python package of z3."""
    z3, pointer = ctypes.CDLL(path), ctypes.c_void_p
    z3.Z3_mk_config.restype = z3.Z3_mk_context_rc.restype = pointer
    z3.Z3_eval_smtlib2_string.restype = ctypes.c_char_p
    settings = pointer(z3.Z3_mk_config())

    def new_context() -> ctypes.c_void_p:
        context = pointer(z3.Z3_mk_context_rc(settings))
        z3.Z3_set_error_handler(context, None)
        return context

    context = new_context()

    def evaluate(script: str, anew: bool) -> str:
        nonlocal context
        if anew:
            z3.Z3_del_context(context)
            context = new_context()
        answer = z3.Z3_eval_smtlib2_string(context, script.encode()).decode(errors="replace")
        return f"error {answer}" if z3.Z3_get_error_code(context) else str(answer)

    return evaluate


def _by_package(folder: str) -> Evaluate:
    sys.path.append(folder)
    import z3

    context = z3.Context()

    def evaluate(script: str, anew: bool) -> str:
        nonlocal context
        context = z3.Context() if anew else context
        try:
            return str(z3.Z3_eval_smtlib2_string(context.ref(), script))
        except z3.Z3Exception as error:
            return f"error {error}"

    return evaluate


def _evaluator(folder: str) -> Evaluate:
    """The wheels hold the library. Where it is kept elsewhere, the package finds it."""
    for ending in _LIBRARY_ENDINGS:
        with suppress(OSError):
            return _by_library(os.path.join(folder, "z3", "lib", f"libz3{ending}"))
    return _by_package(folder)


def _end_after(work: float, wait: float) -> None:
    """So much processor time, on which load has no bearing, or so much time. Zeros cancel it."""
    if sys.platform != "win32":  # either signal ends the process
        signal.setitimer(signal.ITIMER_PROF, work)
        signal.setitimer(signal.ITIMER_REAL, wait)
    elif wait:
        faulthandler.dump_traceback_later(min(work, wait), exit=True)
    else:
        faulthandler.cancel_dump_traceback_later()


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    evaluate, answer = _evaluator(sys.argv[1]), "ready"
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=[requests], daemon=True).start()
    while True:
        print(json.dumps(answer), flush=True)
        script, anew, work, wait = json.loads(requests.get())
        _end_after(work, wait)
        answer = evaluate(script, anew)
        _end_after(0, 0)


if __name__ == "__main__":
    _serve()
