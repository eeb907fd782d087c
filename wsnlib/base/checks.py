"""Validation of named values, with errors that say the key, the value and what is allowed."""

import logging
import reprlib
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from difflib import get_close_matches
from functools import cache
from typing import Annotated, Any, Literal, get_type_hints

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, TypeAdapter, ValidationError

logger = logging.getLogger("wsnlib")  # tells the user how their input was understood


class InputError(ValueError):
    """Something the user gave cannot be used; the message says what and why."""


# How much of a user's text a message may repeat, in characters.
_LONGEST_NAME = 80
_LONGEST_LIST = 900


def numeral(value: Any) -> Any:
    """The number that a string spells (010 is ten, 1e5 a number); anything else as it is."""
    if isinstance(value, str):
        for kind in (int, float):
            with suppress(ValueError):
                return kind(value)
    return value


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("true and false are not numbers")
    return numeral(value)


def spelt(value: Any) -> Any:
    """A word as wsnlib spells it: `Power law` is power_law, and `G-LOD` is glod."""
    if not isinstance(value, str):
        return value
    word = "_".join(value.lower().replace("-", " ").split())
    return word.replace("_lod", "lod").replace("powerlaw", "power_law")


def such_that(condition: Callable[[Any], bool]) -> AfterValidator:
    """An annotation with which pydantic refuses a value that does not meet the condition."""

    def check(value: Any) -> Any:
        if not condition(value):
            raise ValueError("not allowed")
        return value

    return AfterValidator(check)


# Types for pydantic: a Python type, then what converts a value to it and what bounds it.
Spelt = BeforeValidator(spelt)
Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_number)]
Whole = Annotated[int, BeforeValidator(_number)]
Positive = Annotated[Number, Field(ge=1e-30, le=1e30)]
Decibels = Annotated[Number, Field(ge=-300, le=300)]
Rate = Annotated[Number, Field(ge=1e-300, lt=1)]
BitError = Annotated[Number, Field(ge=0, le=0.5)]

# The last annotation of a key completes the sentence "it must be ...".
Runs = Annotated[Whole, Field(ge=1, le=20_000_000), "a whole number from 1 to the limit of 2e7"]
Seed = Annotated[Whole, Field(ge=0), "a whole number, 0 or more"]
Probability = Annotated[Rate, "a probability above 0 and below 1"]
Calibration = Annotated[Literal["model", "baseline"] | None, Spelt, "model, baseline or null"]


def plain(value: Any) -> Any:
    """The same value with arrays and tuples turned into lists of Python scalars.

    A masked entry becomes None, so that the number under its mask cannot pass for a value.
    """
    if np.ma.isMaskedArray(value):
        return value.tolist()
    if hasattr(value, "__array__") and not callable(value):
        return np.asarray(value).tolist()
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    return value


def invalid_value(key: str, value: Any, allowed: str) -> InputError:
    """The error for a value that is not allowed."""
    return InputError(f"{key} = {reprlib.repr(plain(value))}: it must be {allowed}")


def unknown(kind: str, name: Any, known: Iterable[str]) -> InputError:
    """The error for a name that is not known, with the nearest one that is."""
    names = list(known)
    shown = str(name)[:_LONGEST_NAME]
    near = get_close_matches(shown.lower(), names, n=1, cutoff=0.5)
    if near:
        hint = f"did you mean {near[0]!r}?"
    else:
        on_one_line = " ".join(", ".join(names).split())
        hint = f"the known ones are {on_one_line[:_LONGEST_LIST]}"
    return InputError(f"unknown {kind} {shown!r}: {hint}")


@cache
def _adapter(hint: Any) -> TypeAdapter[Any]:
    return TypeAdapter(hint)


def checked(key: str, value: Any, hint: Any) -> Any:
    """`value` converted to the annotated type `hint`."""
    try:
        return _adapter(hint).validate_python(plain(value))
    except ValidationError as error:
        raise invalid_value(key, value, _allowed(hint, error)) from None


def _allowed(hint: Any, error: ValidationError) -> str:
    """What completes "it must be ...". A key that a user's subclass declares may not say."""
    annotations = getattr(hint, "__metadata__", ())
    if annotations and isinstance(annotations[-1], str):
        return annotations[-1]
    return f"as its class declares it ({error.errors()[0]['msg']})"


@cache
def keys_of(cls: type) -> dict[str, Any]:
    """The keys that a class declares, with their annotated types."""
    return get_type_hints(cls, include_extras=True)


def checked_keys(cls: type, keys: Mapping[str, Any]) -> dict[str, Any]:
    """`keys` converted to the types that `cls` declares for them."""
    hints = keys_of(cls)
    for key in keys:
        if key not in hints:
            raise unknown("key", key, hints)
    return {key: checked(key, value, hints[key]) for key, value in keys.items()}
