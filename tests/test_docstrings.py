"""Every public class, function, method and property has a full docstring."""

import inspect
import re

import pytest

import skfda_robust

# Users receive these objects and never construct them, so their arguments are not documented.
RESULTS = {
    "Bootstrap",
    "ClassFigures",
    "CoefficientFunction",
    "CoefficientSurface",
    "Coefficients",
    "Comparison",
    "Design",
    "Figures",
    "Simulation",
}


def public_names():
    modules = [own for own in vars(skfda_robust).values() if inspect.ismodule(own)]
    for module in [skfda_robust, *modules]:
        for name in getattr(module, "__all__", ()):
            if callable(value := getattr(module, name)):
                yield name, value


def public_members():
    """Give each method and property where it is first defined. An override may refer to that."""
    found = {}
    for _, kind in public_names():
        for owner in getattr(kind, "__mro__", ()):
            for name, value in vars(owner).items():
                ours = owner.__module__.startswith("skfda_robust.") and name[0] != "_"
                overrides = any(
                    name in vars(base) and base.__module__.startswith("skfda_robust.")
                    for base in owner.__mro__[1:]
                )
                value = getattr(value, "__func__", value)
                if isinstance(value, property):
                    value = value.fget
                if ours and not overrides and inspect.isfunction(value):
                    found[f"{owner.__name__}.{name}"] = value
    return found


PUBLIC = dict(public_names()) | public_members()


def sections(value):
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(value.__doc__), flags=re.M)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def arguments(value):
    if inspect.isclass(value) and (value.__name__ in RESULTS or issubclass(value, Exception)):
        return set()
    return set(inspect.signature(value).parameters) - {"self", "cls"}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_has_a_full_docstring(name):
    found = sections(PUBLIC[name])
    assert "See Also" in found
    assert ">>>" in found.get("Examples", "")
    headings = re.findall(r"^\S[^:\n]*", found.get("Parameters", ""), re.M)
    assert arguments(PUBLIC[name]) <= set(re.findall(r"\w+", " ".join(headings)))
