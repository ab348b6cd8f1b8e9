"""β̂ against a known β, the tests of terms, and the cost of a simplified model."""

import numpy as np
from scipy.interpolate import BSpline

from benchmarks import faults, panels
from benchmarks.harness import geometric_mean, options, run_all, show
from skfda_robust import MultiFunctionalModel, datasets, metrics, presets

BUMPS = "tecator", "corn", "gasoline", "diesel", "manure", "soil_wet_dry"
# The file, the curves and the grid of each set.
SMOOTH = {
    "canadian_weather": ("data", "X", "grid"),
    "dti": ("data", "X1", None),
    "tecator": ("panel", "X", "grid"),
    "gasoline": ("panel", "X", "grid"),
    "diesel": ("panel", "X", "grid"),
    "phoneme": ("classes", "X", "grid"),
    "spanish_weather": ("second_panel", "X_temperature", "grid_temperature"),
}


def real_curves(name, rng, shared, folder="panel", key="X", grid="grid"):
    """Give up to 200 distinct, complete curves at up to about 700 points, and their axis."""
    file = panels.load(name, shared, folder)
    values, step = file[key], max(1, file[key].shape[1] // 350)
    values = rng.permutation(np.unique(values[np.isfinite(values).all(axis=1)], axis=0))
    t = np.linspace(0, 1, values.shape[1]) if grid is None else file[grid].astype(float)
    return panels.curves(values[:200, ::step], t[::step]), t[::step]


def p_spline(X, y, t):
    """Give β̂ on `t` from 30 cubic B-splines, with a penalty on second differences by REML."""
    knots = t[0] + (t[-1] - t[0]) * np.arange(-3, 31) / 27
    splines = BSpline(np.sort(knots), np.eye(30), 3)(t)
    columns = np.trapezoid(X[:, :, None] * splines, t, axis=1)
    columns, y = (columns - columns.mean(axis=0)) / columns.std(), y - y.mean()
    unit = np.trapezoid(X[:, :, None] * splines, t, axis=1).std()
    differences, fits = np.diff(np.eye(30), 2, axis=0), []
    for penalty in 10.0 ** np.arange(-8, 8, 0.1):
        stacked = np.vstack([columns, np.sqrt(penalty) * differences])
        q, r = np.linalg.qr(stacked)
        heights = np.linalg.solve(r, q[: len(y)].T @ y)
        misfit = np.sum((np.r_[y, np.zeros(28)] - stacked @ heights) ** 2)
        volume = 2 * np.log(abs(r.diagonal())).sum() - 28 * np.log(penalty)
        fits.append(((len(y) - 3) * np.log(misfit) + volume, heights))
    return splines @ min(fits, key=lambda fit: fit[0])[1] / unit


def bumps_run(name, seed, shared):
    rng, places = np.random.default_rng([seed, *name.encode()]), (0, 0)
    X, t = real_curves(name, rng, shared)
    while abs(places[0] - places[1]) < 0.25:
        places = rng.uniform(0.1, 0.9, 2)
    u = (t - t.min()) / np.ptp(t)
    up, down = (np.maximum(1 - ((u - place) / 0.05) ** 2, 0) ** 2 for place in places)
    signal = np.trapezoid(X.values * (up - down), t)
    model = MultiFunctionalModel().fit(X, signal + 0.02 * signal.std() * rng.normal(size=len(X)))
    yield dict(set=name, default=metrics.risee(up - down, model.coef_["spectra"], t))


def smooth_case(name, seed, shared):
    rng = np.random.default_rng([seed, *name.encode()])
    X, t = real_curves(name, rng, shared, *SMOOTH[name])
    beta = np.sin(2 * np.pi * (rng.uniform(0.75, 1.5) * (t - t.min()) / np.ptp(t) + rng.uniform()))
    signal = np.trapezoid(X.values * beta, t)
    return X, signal + signal.std() / 4 * rng.normal(size=len(X)), t, beta, rng


def smooth_run(name, seed, shared):
    X, y, t, beta, rng = smooth_case(name, seed, shared)
    *spoiled, kinds = faults.spoil(X, y, rng)
    found = {
        "default": MultiFunctionalModel().fit(X, y).coef_["spectra"](t),
        "smooth": presets.smooth().fit(X, y).coef_["spectra"](t),
        "P-spline": p_spline(X.values, y, t),
        "smooth, spoiled": presets.smooth().fit(*spoiled).coef_["spectra"](t),
        "P-spline, unspoiled rows": p_spline(X.values[kinds == ""], y[kinds == ""], t),
    }
    yield dict(set=name) | {key: metrics.risee(beta, own, t) for key, own in found.items()}


def bands_run(name, seed, shared):
    X, y, t, beta, _ = smooth_case(name, seed, shared)
    for method, make in ("default", MultiFunctionalModel), ("smooth", presets.smooth):
        replicates = make().fit(X, y).bootstrap(X, y, 200)
        pointwise, whole = (
            (low(t) <= beta) & (beta <= high(t))
            for low, high in (replicates.bands(0.95, own)["spectra"] for own in (False, True))
        )
        yield dict(set=name, method=method, pointwise=pointwise.mean(), simultaneous=whole.all())


def significance_run(case, seed):
    """Test a curve that is correlated with the real one, and that has no effect or a small one."""
    rng, n = np.random.default_rng([seed, *case.encode()]), 80
    real, other = (rng.normal(size=(n, 60)).cumsum(axis=1) / 4 for _ in "ab")
    other, u = 0.8 * real + 0.6 * other, np.linspace(0, 1, 60)
    signal, error = real @ np.sin(2 * np.pi * u) / 20, rng.normal(size=n)
    rows = np.repeat(np.arange(n), 3 if case == "replicates" else 1)
    X = {
        k: v[rows] + 0.05 * rng.normal(size=(len(rows), 60)) for k, v in (("a", real), ("b", other))
    }
    for effect, size in ("none", 0), ("small", 0.025):
        y, own = (signal + size * other @ np.cos(np.pi * u) + error / 2)[rows], dict(X)
        if case == "spoiled":
            own["a"], y, _ = faults.spoil(panels.curves(X["a"], u), y, seed)
        for method, make in ("default", MultiFunctionalModel), ("smooth", presets.smooth):
            p = make().fit(own, y).significance(own, y).p_value["b"]
            yield dict(case=case, effect=effect, method=method, rejected=p < 0.05)


def simulation_run(share, seed):
    data = datasets.make_regression(contamination=share, random_state=seed)
    found = MultiFunctionalModel().fit(data.X, data.y).coef_
    yield {"share": share} | {k: metrics.risee(data.coef[k], found[k]) for k in found}


def simplify_run(task, k, shared):
    X, y, groups, X_test, y_test = panels.splits(task, shared)[k]
    model = MultiFunctionalModel().fit(X, y, groups=groups)
    simple = model.simplify(X, y)
    full, few = (np.sum((own.predict(X_test) - y_test) ** 2) for own in (model, simple))
    stated = len(y_test) * simple.validate().kept.rmse ** 2
    regions = simple.regions_
    yield dict(
        task=task,
        regions=len(regions),
        stability=regions.stability.mean(),
        full=full,
        few=few,
        stated=stated,
    )


def main():
    parser = options(__doc__, "bumps", "smooth", "bands", "simulation", "significance", "simplify")
    parser.add_argument("--runs", type=int, default=10, help="of each set")
    args = parser.parse_args()
    seeds = range(args.seed, args.seed + (1 if args.quick else args.runs))

    def over(function, names):
        cases = [(name, seed, args.shared) for name in names for seed in seeds]
        return run_all(function, cases, args.jobs, function.__name__)

    for part, function, names in ("bumps", bumps_run, BUMPS), ("smooth", smooth_run, SMOOTH):
        if part in args.only:
            medians = over(function, names).groupby("set", sort=False).median()
            medians.loc["geometric mean"] = medians.apply(geometric_mean)
            show(f"Known β, {part}: the median RISEE of {len(seeds)} draws", medians, 4)
    if "bands" in args.only:
        runs = over(bands_run, SMOOTH)
        show("Coverage of a smooth β by 95% bands", runs.groupby(["method", "set"]).mean())
        show("Over all sets", runs.drop(columns="set").groupby("method").mean())
    if "simulation" in args.only:
        cases = [(share, seed) for share in (0, 0.1, 0.2) for seed in seeds]
        runs = run_all(simulation_run, cases, args.jobs, "simulation")
        show("The simulation: RISEE", runs.groupby("share").agg(["median", "max"]))
    if "significance" in args.only:
        draws = range(args.seed, args.seed + 20 * len(seeds))
        cases = [(case, seed) for case in ("clean", "spoiled", "replicates") for seed in draws]
        runs = run_all(significance_run, cases, args.jobs, "significance")
        shares = runs.groupby(["method", "case", "effect"]).rejected.mean().unstack()
        show(f"The share of {len(draws)} tests that reject at 5%", shares)
    if "simplify" in args.only:
        tasks = panels.tasks(args.shared).query("kind == 'wide'").index[: 2 if args.quick else None]
        cases = [
            (t, k, args.shared) for t in tasks for k, _ in enumerate(panels.splits(t, args.shared))
        ]
        means = run_all(simplify_run, cases, args.jobs, "simplify").groupby("task").mean()
        table = means[["regions", "stability"]].assign(
            cost=np.sqrt(means.few / means.full), true_over_stated=np.sqrt(means.few / means.stated)
        )
        show("The simplified default", table, 2)
        show("Over tasks", table.agg(["median", "max"]), 2)


if __name__ == "__main__":
    main()
