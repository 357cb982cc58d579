"""Caches of results."""

from collections.abc import Callable
from functools import cache, lru_cache, wraps
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


def once_per_class(function: Function) -> Function:
    """functools.cache for a function of a class, whose types mypy cannot otherwise check."""
    return cast(Function, cache(function))


@once_per_class
def follows(kind: type, protocol: type) -> bool:
    """Whether a class has the methods of a protocol. Python's own check takes microseconds."""
    return issubclass(kind, protocol)


def remembered(function: Function) -> Function:
    """A cache for results under our own models and contracts; a user's may read something that changes."""
    cached = lru_cache(maxsize=4096)(function)

    @wraps(function)
    def call(*arguments: Any) -> Any:
        is_ours = all(type(each).__module__.startswith("svpricer.") for each in arguments)
        return (cached if is_ours else function)(*arguments)

    return cast(Function, call)
