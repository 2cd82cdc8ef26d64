"""Calls the compiled engine so that progress shows and Ctrl-C works."""

import logging
import sys
import threading
import warnings
from collections.abc import Callable
from typing import Any

from . import _core as core

# In a notebook without widgets the bar is text, which needs no warning.
with warnings.catch_warnings():
    warnings.filterwarnings("ignore", "IProgress not found")
    from tqdm.auto import tqdm

_PATIENCE_SECONDS = 0.7

InputError = core.InputError
__all__ = ["InputError", "core", "unwrap", "watched"]


def unwrap(reply: core.Reply, quiet: bool = False) -> Any:
    """The value of one of the engine's replies, whose warnings become Python's."""
    for message in [] if quiet else reply.warnings:
        warnings.warn(message, stacklevel=3)
    return reply.value


def watched(call: Callable[[core.Control], core.Reply], progress: bool = False) -> core.Reply:
    """Runs `call` on another thread, since only an idle main thread sees Ctrl-C."""
    control = core.Control()
    ending: list[core.Reply | BaseException] = []
    busy = threading.Lock()

    def work() -> None:
        try:
            ending.append(call(control))
        except BaseException as error:
            ending.append(error)
        busy.release()

    busy.acquire()
    try:
        threading.Thread(target=work, daemon=True).start()
        _follow(busy, control, progress)
    except BaseException:
        control.cancel()
        # A dense decomposition cannot be stopped part way. It ends on its thread, which then writes nothing.
        if not ending:
            busy.acquire(timeout=_PATIENCE_SECONDS)
        raise
    result = ending.pop()
    if isinstance(result, BaseException):
        raise result
    return result


def _follow(busy: threading.Lock, control: core.Control, progress: bool) -> None:
    logger = logging.getLogger("firmnet")
    if not progress and not logger.isEnabledFor(logging.INFO):
        while not busy.acquire(timeout=0.1):
            pass
        return
    with tqdm(unit=" members", delay=1, leave=False, disable=not progress) as bar:
        ended = announced = False
        while not ended:
            ended = busy.acquire(timeout=0.1)
            now = control.progress()
            if now["backend"] and not announced:
                announced = True
                logger.info("back end: %s", now["backend"])
                if progress:
                    bar.write(f"back end: {now['backend']}", file=sys.stderr)
            bar.total = now["total"] or None
            bar.update(now["done"] - bar.n)
