"""Validated fields for specs. A tunable field takes one value, several candidates, or "auto"."""

import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import attrs

from skfda_robust.exceptions import SpecError


def number(default: float, *, at_least: float | None = None) -> Any:
    """Declare a number of the type of `default`; positive, unless `at_least` is given."""
    kind = type(default)
    return attrs.field(
        default=default,
        converter=lambda value: _cast(value, kind),
        validator=lambda spec, field, value: _check(spec, field, value, kind, at_least, ""),
    )


def optional_number() -> Any:
    """Declare a positive number that may be left as None."""

    def validate(spec: object, field: Any, value: Any) -> None:
        if value is not None:
            _check(spec, field, value, float, None, " or None")

    return attrs.field(default=None, converter=lambda v: _cast(v, float), validator=validate)


def tunable(
    default: Any,
    kind: type,
    *,
    at_least: float | None = None,
    auto: Any = None,
    names: tuple[str, ...] = (),
) -> Any:
    """Declare a field that takes one value, several candidates, or ``"auto"``.

    Given `auto`, which is what ``"auto"`` stands for, each candidate makes a variant of the
    spec. Without it, the owner of the field tries the candidates itself. `names` lists any strings
    that are allowed as values too.
    """

    def convert(value: Any) -> Any:
        if isinstance(value, str) or not isinstance(value, Iterable):
            return _cast(value, kind)
        values = tuple(_cast(item, kind) for item in value)
        if all(type(item) is kind for item in values):
            values = tuple(sorted(set(values)))
        return values[0] if len(values) == 1 else values

    def validate(spec: object, field: Any, value: Any) -> None:
        if value != "auto":
            for item in value if isinstance(value, tuple) and value else [value]:
                if item not in names:
                    others = "".join(f', "{name}"' for name in names)
                    _check(
                        spec, field, item, kind, at_least, others + ', several of them, or "auto"'
                    )

    return attrs.field(
        default=convert(default),
        converter=convert,
        validator=validate,
        metadata={"varies": auto is not None, "auto": auto},
    )


def part(default: Any, kind: type, example: str, converter: Any = None) -> Any:
    """Declare a field that holds an instance of `kind`."""

    def validate(spec: object, field: Any, value: Any) -> None:
        if not isinstance(value, kind):
            raise SpecError(
                f"{type(spec).__name__}'s {field.name} must be a {kind.__name__}, such as "
                f"{example}; got {value!r}."
            )

    return attrs.field(default=default, validator=validate, converter=converter)


def candidates(value: Any, auto: Iterable[Any]) -> tuple[Any, ...]:
    """List the values that a tunable field stands for."""
    if value == "auto":
        return tuple(auto)
    return value if isinstance(value, tuple) else (value,)


def _cast(value: Any, kind: type) -> Any:
    fits = isinstance(value, Integral if kind is int else Real) and not isinstance(value, bool)
    return kind(value) if fits else value


def _check(
    spec: object, field: Any, value: Any, kind: type, at_least: float | None, others: str
) -> None:
    numeric = type(value) is kind and isinstance(value, int | float) and math.isfinite(value)
    if numeric and (value > 0 if at_least is None else value >= at_least):
        return
    noun = "whole number" if kind is int else "number"
    wanted = f"a positive {noun}" if at_least is None else f"a {noun} of at least {at_least}"
    raise SpecError(
        f"{type(spec).__name__}'s {field.name} must be {wanted}{others}; got {value!r}."
    )
