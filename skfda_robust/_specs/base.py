"""The base of all specs, which print as code, list their candidates and convert to a dict."""

import itertools
from abc import ABC
from collections.abc import Mapping
from typing import Any, Self, TypeGuard

import attrs

from skfda_robust.exceptions import SpecError

_KNOWN: dict[str, type["Spec"]] = {}


@attrs.frozen(repr=False)
class Spec(ABC):  # noqa: B024
    """A frozen description of one part of a model. Specs compare and hash by value."""

    def __init_subclass__(cls) -> None:
        _KNOWN[_type_name(cls)] = cls

    def __repr__(self) -> str:
        shown = (
            f"{field.alias}={_as_code(getattr(self, field.name))}"
            for field in attrs.fields(type(self))
            if field.init and getattr(self, field.name) != field.default
        )
        return f"{type(self).__name__}({', '.join(shown)})"

    def to_dict(self) -> dict[str, object]:
        """Describe the spec in plain values that JSON can hold.

        Returns
        -------
        dict
            The name of the class under ``"type"``, and each setting under its own name.

        See Also
        --------
        from_dict : Rebuild the spec.

        Examples
        --------
        >>> from skfda_robust import Huber
        >>> Huber(c=2).to_dict()
        {'type': 'Huber', 'c': 2.0}
        """
        fields = {name: _to_plain(value) for name, value in self._fields().items()}
        return {"type": _type_name(type(self)), **fields}

    @classmethod
    def from_dict(cls, plain: Mapping[str, object]) -> Self:
        """Rebuild a spec from the result of `to_dict`.

        No module is imported, so the class of the spec must be defined already.

        Parameters
        ----------
        plain : mapping
            The description. Settings that it leaves out get their defaults.

        Returns
        -------
        Spec
            An instance of this class or of a subclass.

        See Also
        --------
        to_dict : Describe a spec.

        Examples
        --------
        >>> from skfda_robust import WeightScheme
        >>> WeightScheme.from_dict({"type": "Huber", "c": 2})
        Huber(c=2.0)
        """
        fields = dict(plain)
        name = fields.pop("type", None)
        kind = _KNOWN.get(name) if isinstance(name, str) else None
        if kind is None or not issubclass(kind, cls):
            raise SpecError(
                f"No {cls.__name__} called {name!r} is known. If it is a subclass of your own, "
                "import the module that defines it first."
            )
        try:
            return kind(**{key: _from_plain(value) for key, value in fields.items()})
        except TypeError as error:
            raise SpecError(f"{name} cannot be built from {sorted(fields)}: {error}") from error

    @property
    def _title(self) -> str:
        """The name of the spec in a model's summary."""
        return type(self).__name__

    def _fields(self) -> dict[str, Any]:
        return {f.alias: getattr(self, f.name) for f in attrs.fields(type(self)) if f.init}

    def _params(self) -> dict[str, Any]:
        """Give the parts that `get_params` and `set_params` can name."""
        return self._fields()

    def _replace(self, name: str, value: Any) -> Self:
        return attrs.evolve(self, **{name: value})

    def _variants(self) -> list[Self]:
        """Give one spec per combination of the candidates that need a fit of their own."""
        options: dict[str, list[Any]] = {}
        for field in attrs.fields(type(self)):
            value = getattr(self, field.name)
            if isinstance(value, Spec):
                options[field.alias] = value._variants()
            elif field.metadata.get("varies"):
                value = field.metadata["auto"] if value == "auto" else value
                options[field.alias] = list(value) if isinstance(value, tuple) else [value]
        return [
            attrs.evolve(self, **dict(zip(options, values, strict=True)))
            for values in itertools.product(*options.values())
        ]


def is_spec(value: object) -> TypeGuard[Spec]:
    """Say whether `value` is a spec of any family."""
    return isinstance(value, Spec)


def checked(name: str, given: Any, family: type[Spec], default: Spec) -> Any:
    """Give the argument `name` of an estimator, which must be of that `family` or None."""
    if given is not None and not isinstance(given, family):
        joined = "; join several with +" if hasattr(family, "__add__") else ""
        raise SpecError(
            f"{name} must be a {family.__name__}, such as {default!r}{joined}; got {given!r}."
        )
    return default if given is None else given


def flatten(spec: object, prefix: str) -> dict[str, Any]:
    """Name every nested field as scikit-learn does, with double underscores."""
    flat: dict[str, Any] = {}
    for name, value in _parts(spec).items():
        flat |= {f"{prefix}__{name}": value} | flatten(value, f"{prefix}__{name}")
    return flat


def with_param(spec: object, path: str, value: Any) -> Any:
    """Give a copy of `spec` with the nested field at `path` replaced."""
    name, _, rest = path.partition("__")
    if name not in (parts := _parts(spec)):
        raise SpecError(f"Invalid parameter {name!r} for {spec!r}. It has {sorted(parts)}.")
    value = with_param(parts[name], rest, value) if rest else value
    if isinstance(spec, Spec):
        return spec._replace(name, value)
    return tuple((parts | {name: value}).values())


def _parts(value: object) -> dict[str, Any]:
    """Name the fields of a spec, or number the specs in a tuple of candidates."""
    if isinstance(value, Spec):
        return value._params()
    if isinstance(value, tuple) and any(map(is_spec, value)):
        return {str(i): candidate for i, candidate in enumerate(value)}
    return {}


def _type_name(cls: type) -> str:
    ours = cls.__module__.startswith("skfda_robust.")
    return cls.__name__ if ours else f"{cls.__module__}.{cls.__name__}"


def _as_code(value: object) -> str:
    if isinstance(value, tuple) and len(value) > 3 and all(type(v) is int for v in value):
        run = range(value[0], value[-1] + 1)
        return repr(run if value == tuple(run) else value)
    return repr(value)


def _to_plain(value: Any) -> Any:
    if isinstance(value, Spec):
        return value.to_dict()
    return [_to_plain(item) for item in value] if isinstance(value, tuple | list) else value


def _from_plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return Spec.from_dict(value)
    return tuple(_from_plain(item) for item in value) if isinstance(value, list) else value
