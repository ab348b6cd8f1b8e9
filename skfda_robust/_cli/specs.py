"""Build a model from its name or from a JSON file, in which nothing is run or imported."""

import json
from pathlib import Path
from typing import Any

from skfda_robust._estimators.regressor import MultiFunctionalModel
from skfda_robust._specs.base import Spec
from skfda_robust._specs.classifying import Discriminant, Logistic
from skfda_robust._specs.generalised import Gamma, Poisson, Quantile
from skfda_robust._specs.models import LeastSquares, Model
from skfda_robust._specs.terms import Term
from skfda_robust.exceptions import SpecError

_SPECS, _SETTINGS = ("terms", "component", "model"), ("cv", "random_state")
CLASS_MODELS: dict[str, Model] = {"discriminant": Discriminant(), "logistic": Logistic()}
MODELS: dict[str, Model] = {
    "least-squares": LeastSquares(),
    "poisson": Poisson(),
    "gamma": Gamma(),
    "quantile": Quantile(),
    **CLASS_MODELS,
}


def named_model(name: str | None, tau: float | None) -> Model | None:
    """Give the model that --model and --quantile ask for, or None if neither is given."""
    if tau is None:
        return None if name is None else MODELS[name]
    if name not in (None, "quantile"):
        raise SpecError(f"--quantile does not apply to --model {name}. Leave one of them out.")
    return Quantile(tau)


def read_spec(path: Path) -> MultiFunctionalModel:
    """Read the estimator's arguments, or only its terms. Specs have the form of ``to_dict``."""
    try:
        plain = json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise SpecError(f"{path.name} is not JSON: {error}.") from None
    if isinstance(plain, dict) and "type" in plain:
        plain = {"terms": plain}
    if not isinstance(plain, dict) or not set(plain) <= {*_SPECS, *_SETTINGS}:
        raise SpecError(
            f"{path.name} must hold an object with some of the keys {_SPECS + _SETTINGS}, "
            'such as {"terms": {"type": "Functional", "preprocess": {"type": "SNV"}}}.'
        )
    seed = plain.get("random_state")
    if seed is not None and not (isinstance(seed, int) and 0 <= seed < 2**32):
        raise SpecError(f'"random_state" must be a whole number from 0 to 2**32 - 1; got {seed!r}.')
    return MultiFunctionalModel(**{k: _built(k, v) if k in _SPECS else v for k, v in plain.items()})


def _built(name: str, plain: Any) -> Any:
    if (
        name == "terms"
        and isinstance(plain, list)
        and plain
        and all(isinstance(t, dict) for t in plain)
    ):
        first, *others = (Term.from_dict(term) for term in plain)
        return sum(others, first)
    if plain is not None and not isinstance(plain, dict):
        raise SpecError(f'"{name}" must be an object with a "type"; got {plain!r}.')
    return None if plain is None else Spec.from_dict(plain)
