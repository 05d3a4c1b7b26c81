"""Progress bars on a terminal. The library shows none until a program asks for them."""

import contextlib
import sys
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T")

# Nothing that is over sooner gets a bar.
_DELAY_SECONDS = 1.0
_wanted = ContextVar("bars", default=False)


@contextlib.contextmanager
def bars() -> Iterator[None]:
    """Inside the block, long loops show a bar if standard error is a terminal."""
    token = _wanted.set(sys.stderr is not None and sys.stderr.isatty())
    try:
        yield
    finally:
        _wanted.reset(token)


def has_bars() -> bool:
    return _wanted.get()


def bar(what: str, total: float | None, items: Iterable[Any] | None = None, **style: Any) -> Any:
    from tqdm import tqdm

    return tqdm(items, what, total, leave=False, delay=_DELAY_SECONDS, **style)


def steps(items: Iterable[T], what: str, total: int | None = None) -> Iterable[T]:
    """The same items. `total` is needed if they have no length."""
    return bar(what, total, items) if has_bars() else items
