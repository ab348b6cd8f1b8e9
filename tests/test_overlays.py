"""Plots of β̂ can be overlaid, have a panel for each class, and show in a notebook."""

import io

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt
from numpy.testing import assert_allclose

from skfda_robust import (
    PCA,
    SIMPLS,
    Functional,
    MultiFunctionalClassifier,
    MultiFunctionalModel,
    Quadratic,
    Scalar,
    plot,
)
from skfda_robust.exceptions import SpecError
from tests.models import mixtures, small


@pytest.fixture(scope="module")
def models(spoiled):
    return [small(own).fit(spoiled.X, spoiled.y) for own in (PCA, SIMPLS)]


@pytest.fixture(scope="module")
def several():
    X, y, _ = mixtures(60)
    y = pd.DataFrame({"fat": y, "water": X[:, 5], "ash": X[:, 30]})
    model = small().fit(X, y)
    return model, model.bootstrap(X, y, 20)


def curves(ax):
    return [line for line in ax.lines if len(line.get_xdata()) > 2]


def zeros(ax):
    return [line for line in ax.lines if list(line.get_ydata()) == [0, 0]]


def names(ax):
    return [text.get_text() for text in ax.get_legend().texts]


def assert_legend_is_clear(ax):
    """Check that the legend lies inside the figure, and above all that is drawn in its panel."""
    ax.figure.canvas.draw()
    box = ax.get_legend().get_window_extent()
    assert ax.figure.bbox.x0 <= box.x0 < box.x1 <= ax.figure.bbox.x1
    for own in ax.figure.axes:
        if own.bbox.bounds == ax.bbox.bounds:
            assert own.transData.transform(own.dataLim.max)[1] < box.y0


@pytest.mark.parametrize("name", ["ax", "chart", "fig", "axes"])
def test_scikit_fdas_arguments(models, name):
    from skfda import FDataGrid

    figure = FDataGrid([[0, 1]], [0, 1]).plot()
    given = figure.axes if name == "axes" else figure
    assert models[0].coef_["x1"].plot(**{name: given}) is figure.axes[0]
    assert (len(figure.axes), len(curves(figure.axes[0]))) == (1, 2)
    assert len(models[0].coef_.plot(fig=plt.figure()).axes) == 3
    with pytest.raises(SpecError, match="only one"):
        models[0].coef_["x1"].plot(fig=figure, axes=figure.axes)


def test_models_are_overlaid(models, spoiled):
    figure = models[0].coef_.plot(label="PCR", spectrum=True)
    boot = models[1].bootstrap(spoiled.X, spoiled.y, 20)
    assert boot.plot(fig=figure, label="PLS", color="red", spectrum=True) is figure
    assert len(figure.axes) == 6
    for ax, name in zip(figure.axes, spoiled.coef, strict=False):
        for line, model in zip(curves(ax), models, strict=True):
            assert_allclose(line.get_ydata(), model.coef_[name](line.get_xdata()))
        assert (curves(ax)[1].get_color(), len(zeros(ax))) == ("red", 1)
        assert_allclose(ax.collections[0].get_facecolor()[0, :3], [1, 0, 0])
    assert names(figure.axes[0]) == ["PCR", "PLS"]
    assert_legend_is_clear(figure.axes[0])


def test_panels_are_matched_by_name(models, spoiled):
    last = small(terms=Functional("x3")).fit(spoiled.X, spoiled.y).coef_
    figure = last.plot(models[0].coef_.plot())
    assert [len(curves(ax)) for ax in figure.axes] == [1, 1, 2]
    assert len({line.get_color() for line in curves(figure.axes[2])}) == 2
    models[1].coef_.plot(figure)
    assert len({curves(ax)[-1].get_color() for ax in figure.axes}) == 1
    with pytest.raises(SpecError, match="most terms first"):
        models[0].coef_.plot(last.plot())
    ax = plt.subplots()[1]
    models[0].coef_.plot({"x2": ax, "other": None})
    assert (ax.get_title(), len(curves(ax))) == ("x2", 1)


def test_each_response_has_a_panel(several):
    model, boot = several
    for figure in model.coef_.plot(), boot.plot():
        for ax, name in zip(figure.axes, ["fat", "water", "ash"], strict=True):
            (line,) = curves(ax)
            assert ax.get_title() == f"X, response {name}"
            assert_allclose(line.get_ydata(), model.coef_["X"][name](line.get_xdata()))
    assert len(model.components_.plot().axes) == 1


def test_one_axes_for_each_predictor_still_serves(several):
    ax = plt.subplots()[1]
    several[1].plot(ax)
    assert (names(ax), len(ax.collections)) == (["fat", "water", "ash"], 3)
    several[0].coef_.plot(ax, label="again", color="black")
    assert names(ax)[3:] == ["again, fat", "again, water", "again, ash"]
    assert len({line.get_linestyle() for line in curves(ax)[3:]}) == 3
    assert_legend_is_clear(ax)


def test_no_legend_hides_a_curve(mixture, automatic):
    train = mixture[0]
    classes = np.array(list("abcdefghi"))[np.arange(90) % 9]
    for ax in (
        plot.vip(automatic),
        plot.spectra(automatic, train),
        plot.spectra(train, classes),
        plot.why(automatic, train, 3),
    ):
        assert_legend_is_clear(ax)
    assert not zeros(plot.vip(automatic))


def test_limits_that_the_user_fixed_stay(models):
    ax = plt.subplots()[1]
    ax.set_ylim(-0.1, 0.1)
    assert models[0].coef_["x1"].plot(ax, label="a").get_ylim() == (-0.1, 0.1)


def test_sparse_curves_are_points_and_lines():
    values = np.full((3, 11), np.nan)
    values[0, [0, 4, 10]], values[1, [1, 2, 7]], values[2, 5] = [1, 2, 3], [4, 5, 6], 7
    for y in None, [0.0, 1, 2]:
        lines, points = plot.spectra(values, y).collections
        assert_allclose(lines.get_segments()[0], [[0, 1], [0.4, 2], [1, 3]])
        assert_allclose(points.get_offsets()[:, 1], np.arange(1, 8))
    assert_allclose(points.get_array(), [0, 0, 0, 1, 1, 1, 2])


def test_a_gap_in_a_dense_curve_stays_open():
    values = mixtures(5)[0]
    values[0, [10, 11, 13]] = np.nan
    lines, points = plot.spectra(values).collections
    assert np.isnan(lines.get_paths()[0].vertices).sum() == 3
    assert_allclose(points.get_offsets()[:, 1], values[0, 12])


@pytest.mark.filterwarnings("ignore:The held-out classes")
def test_a_notebook_shows_pictures(spoiled):
    X = spoiled.X.assign(age=("sample", np.arange(120.0)))
    model = small(terms=Functional("x1") + Quadratic("x1", 2) + Scalar("age"))
    found = model.fit(X, spoiled.y).coef_
    classes = MultiFunctionalClassifier(Quadratic("x1", 2)).fit(X, np.arange(120) % 3).coef_
    boot = model.bootstrap(X, spoiled.y, 7)
    for shown in found, found["x1"], found["x1:x1"], classes["x1:x1"], boot:
        assert plt.imread(io.BytesIO(shown._repr_png_())).std() > 0.05
    assert not plt.get_fignums()


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_notebook_shows_numbers_as_text(spoiled):
    X = {"age": spoiled.y + np.arange(120) % 3}
    model = MultiFunctionalModel(Scalar("age")).fit(X, spoiled.y)
    assert model.coef_._repr_png_() is None
    assert model.bootstrap(X, spoiled.y, 20)._repr_png_() is None
