"""Lets the command line watch long loops. The library itself prints nothing, but for a bar in a notebook."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")

Watcher = Callable[[str, int, int], None]
"""Called with the name of the work, the items done and the items in all."""

_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


@contextmanager
def watching(watcher: Watcher | None) -> Iterator[None]:
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def track(items: Iterable[T], total: int, work: str) -> Iterable[T]:
    """`items` unchanged, with the watcher told of each as it is taken."""
    watcher = _watcher.get()
    return items if watcher is None else _tracked(items, total, work, watcher)


def report(work: str, done: int, total: int) -> None:
    """For work whose end moves as it goes."""
    if (watcher := _watcher.get()) is not None:
        watcher(work, done, total)


@contextmanager
def reporting(work: str, total: int) -> Iterator[Callable[[int], None]]:
    """A function to call with the items done. Meanwhile the loops inside this one are not watched.

    In a notebook, where nothing else watches, work that takes over a second gets a bar on standard error.
    """
    watcher, began, shown = _watcher.get(), time.monotonic(), -1
    in_notebook = watcher is None and "ipykernel" in sys.modules

    def tell(done: int) -> None:
        nonlocal shown
        if watcher:
            watcher(work, done, total)
        elif in_notebook and time.monotonic() - began > 1 and (percent := 100 * done // total) > shown:
            shown = percent
            sys.stderr.write(f"\r{work} [{'#' * (percent // 4):25}] {percent}%" + "\n" * (done == total))

    tell(0)
    with watching(lambda *_: None):
        yield tell


def _tracked(items: Iterable[T], total: int, work: str, watcher: Watcher) -> Iterator[T]:
    for done, item in enumerate(items):
        watcher(work, done, total)
        yield item
    watcher(work, total, total)
