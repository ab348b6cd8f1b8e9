"""Each rule of docs/method.md prevents a loss, here on the task that shows it best.

Two more are shown by simulations: the second concentration step by the large clusters of
test_default.py, and the larger penalty by the coefficient functions of test_auto.py.
"""

from unittest import mock

import numpy as np
import pytest

from benchmarks import rules
from skfda_robust import AdaptivePLS, Hampel, MultiFunctionalModel, datasets

pytestmark = pytest.mark.filterwarnings("ignore::skfda_robust.exceptions.DataWarning")
CLEAN = None


@pytest.mark.parametrize(
    ("rule", "task", "seed", "method"),
    [
        ("high-breakdown start", "mary_river/max_tomorrow", 0, "default"),
        ("start from all curves", "hydraulic_rig/pump_leakage", 0, "default"),
        ("good leverage", "hydraulic_rig/pump_leakage", 0, "default"),
        ("local round", "corn/moisture", 2, "default"),
        ("discordance", "soil_wet_dry/carbon", 0, "default"),
        ("pilot on slopes", "mixtures_temperature/ethanol", 2, "default"),
        ("growing errors", "raman_tablets/active", 0, "default"),
        ("distances", "soil_wet_dry/carbon", 0, "default"),
        ("check by GCV", "coal_dust/incombustible", CLEAN, "default"),
        ("second prior", "beer/extract", CLEAN, "default"),
        ("raw curve in full", "wine_nmr/lacticAcid", CLEAN, "auto"),
        ("evidence for rough priors", "coal_dust/incombustible", CLEAN, "default"),
        ("local variances", "corn/moisture", CLEAN, "default"),
        ("variances by term", "spanish_weather/altitude", CLEAN, "default"),
        ("blending", "beer/extract", 0, "default"),
    ],
)
def test_the_error_is_a_fifth_larger_without(shared, rule, task, seed, method):
    ours, without = (
        rules.rmse(task, shared, seed is not CLEAN, own, method, seed) for own in ("", rule)
    )
    assert without > 1.2 * ours


def test_the_allowance_for_heavy_tails_keeps_sound_samples():
    data = datasets.make_regression(600, n_points=30, random_state=0)
    y = data.y + 3 * np.random.default_rng(0).standard_t(4, 600)

    def set_aside():
        model = MultiFunctionalModel(component=AdaptivePLS(weights=Hampel())).fit(data.X, y)
        return np.mean(model.case_weights_ < 0.5)

    name, value = rules.RULES["heavy tails"]
    with mock.patch(f"skfda_robust.{name}", value):
        without = set_aside()
    assert without > 1.2 * set_aside()
