"""What one point of a sweep leaves for the next: a compiled model, or a place to start from."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_memory: ContextVar[dict[str, Any] | None] = ContextVar("memory of the chain", default=None)


@contextmanager
def in_a_chain() -> Iterator[None]:
    token = _memory.set({})
    try:
        yield
    finally:
        _memory.reset(token)


def chain_memory() -> dict[str, Any]:
    """The same dict for every question that is asked in one chain, and a new one outside any.

    Any input may differ between two points, so check that what is found there still fits.
    """
    memory = _memory.get()
    return {} if memory is None else memory


def is_in_a_chain() -> bool:
    """Whether this question is one of many, so that it should spend less on what is optional."""
    return _memory.get() is not None
