"""What the package raises and warns about when its input is at fault."""

import contextlib
import warnings
from collections.abc import Iterable, Iterator

MAX_SITES = 100_000
# For whatever needs matrices over all its sites. Planning holds five, 200 MB each at this size.
MAX_MATRIX_SITES = 5000


class InputError(ValueError):
    """Bad input. The message names the cause and is fit to show to the user."""


class InputWarning(UserWarning):
    """Input that could be used only after a repair, or that looks wrong."""


def check_site_count(count: int) -> None:
    """Refuse a field that is too large. Call it before allocating anything of that size."""
    if count > MAX_SITES:
        raise InputError(f"{count:,} sites are more than the limit of {MAX_SITES:,}")


def check_matrix_size(count: int, what: str = "a matrix") -> None:
    if count > MAX_MATRIX_SITES:
        raise InputError(
            f"{count:,} sites are more than the limit of {MAX_MATRIX_SITES:,} for {what}"
        )


def warn(message: str) -> None:
    """Of input that is used all the same. It is laid to the caller's caller."""
    warnings.warn(message, InputWarning, stacklevel=3)


@contextlib.contextmanager
def blaming(name: str) -> Iterator[None]:
    """Say which robot an error is about, if it has a name."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}" if name else str(error)) from None


def name_some(names: Iterable[object], most: int = 8) -> str:
    """List names for a message, without letting thousands of them flood it."""
    texts = [repr(str(name)) for name in names]
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more
