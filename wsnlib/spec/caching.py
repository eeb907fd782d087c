"""Caching of the tables that are built for a scenario.

A plain `Scenario` with one of the paper's laws is fixed by its keys, so its tables can be reused
from call to call. A user's function or subclass is code, which may read a variable that has changed
since the last call. We cannot detect that, so its tables last for only one call of wsnlib.

    @cached(maxsize=2)
    def table(scenario, ...): ...

    with one_call():
        table(scenario, ...)  # built
        table(scenario, ...)  # cached, whatever the scenario
    table(scenario, ...)      # built again, if the scenario has code of the user's
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property, lru_cache, wraps
from typing import Any, TypeVar, cast

from .identity import has_users_code, is_subclassed

T = TypeVar("T")
Builder = TypeVar("Builder", bound=Callable[..., Any])

# What the call in progress has built. It is None between calls, and in every other thread.
_this_call: ContextVar[dict[Any, Any] | None] = ContextVar("tables", default=None)


@contextmanager
def one_call() -> Iterator[None]:
    """Within this block a user's code is taken not to change. Each block starts with no tables."""
    token = _this_call.set({})
    try:
        yield
    finally:
        _this_call.reset(token)


def cached(maxsize: int) -> Callable[[Builder], Builder]:
    """`lru_cache(maxsize)` for a function whose first argument is a scenario."""

    def decorate(build: Builder) -> Builder:
        lasting = lru_cache(maxsize)(build)

        @wraps(build)
        def look_up(scenario: Any, *args: Any, **kwargs: Any) -> Any:
            if not has_users_code(scenario):
                return lasting(scenario, *args, **kwargs)
            caches = _this_call.get()
            if caches is None:
                return build(scenario, *args, **kwargs)
            if build not in caches:
                caches[build] = lru_cache(maxsize)(build)
            return caches[build](scenario, *args, **kwargs)

        return cast(Builder, look_up)

    return decorate


class derived(cached_property[T]):
    """`cached_property` for a scenario's attribute that is computed from its other attributes.

    A subclass may have overridden those, so there it is computed anew each time.
    """

    def __get__(self, instance: Any, owner: Any = None) -> T:  # type: ignore[override]
        if instance is None or not is_subclassed(instance):
            return super().__get__(instance, owner)
        return self.func(instance)
