"""Each rule of docs/method.md prevents a loss, here on the task that shows it best.

Five more are shown elsewhere. The discordance is needed for the skewed response of
test_reweighting.py. The second concentration step is needed for the large clusters of
test_default.py, and the repeated fit to the curves for the fringes of test_stated_errors.py. The
larger penalty is needed for the coefficient functions of test_auto.py, and the allowance for many
components for the gross counts of test_families.py.
"""

import numpy as np
import pytest

from benchmarks import rules
from skfda_robust import AdaptivePLS, Hampel, MultiFunctionalModel, datasets
from tests.models import mixtures

pytestmark = pytest.mark.filterwarnings("ignore::skfda_robust.exceptions.DataWarning")
CLEAN = None


@pytest.mark.parametrize(
    ("rule", "task", "seed"),
    [
        ("start from all curves", "hydraulic_rig/pump_leakage", 0),
        ("good leverage", "hydraulic_rig/pump_leakage", 0),
        ("local round", "corn/moisture", 2),
        ("pilot on slopes", "peach/brix", 2),
        ("growing errors", "raman_tablets/active", 0),
        ("distances", "soil_wet_dry/carbon", 0),
        ("check by GCV", "coal_dust/incombustible", CLEAN),
        ("second prior", "beer/extract", CLEAN),
        ("evidence for rough priors", "coal_dust/incombustible", CLEAN),
        ("local variances", "corn/moisture", CLEAN),
        ("variances by term", "spanish_weather/altitude", CLEAN),
        ("blending", "beer/extract", 0),
    ],
)
def test_the_error_is_a_fifth_larger_without(shared, rule, task, seed):
    ours, without = (
        rules.rmse(task, shared, seed is not CLEAN, own, seed=seed) for own in ("", rule)
    )
    assert without > 1.2 * ours


def test_the_raw_curve_in_full_finds_narrow_bands(shared):
    ours, without = (
        rules.rmse("corn/protein", shared, False, r) for r in ("", "raw curve in full")
    )
    assert without > 1.1 * ours


def test_the_allowance_for_heavy_tails_keeps_sound_samples():
    data = datasets.make_regression(600, n_points=30, random_state=0)
    y = data.y + 3 * np.random.default_rng(0).standard_t(4, 600)

    def set_aside():
        model = MultiFunctionalModel(component=AdaptivePLS(weights=Hampel())).fit(data.X, y)
        return np.mean(model.case_weights_ < 0.5)

    with rules.switched_off("heavy tails"):
        without = set_aside()
    assert without > 1.2 * set_aside()


def test_the_start_from_the_central_samples_withstands_a_third_of_shifted_responses():
    X, y, _ = mixtures(90)
    y[:30] += 3 * y.std()
    assert not MultiFunctionalModel().fit(X, y).case_weights_[:30].any()
    with rules.switched_off("high-breakdown start"):
        assert MultiFunctionalModel().fit(X, y).case_weights_[:30].mean() > 0.5
