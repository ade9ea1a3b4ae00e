import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from sklearn.svm import SVR as Libsvm

from raviz import AngleSet, Cancelled, InputError, MoM, angle_grid, load_design
from raviz.models import svr_training
from raviz.models.svr import MODEL_ARRAYS, SVR
from raviz.models.svr_training import fit_models, train_svr

CELL = load_design("pencil").cell
ANGLE = AngleSet(25, 35, CELL.mirrors)


def wavy(points):
    return np.column_stack([np.sin(7 * points[:, 0]) * np.cos(3 * points[:, 1]), np.exp(points.sum(axis=1))])


def plain_prediction(points, support, coefficients, gamma, offset):
    return np.exp(-gamma * cdist(points, support, "sqeuclidean")) @ coefficients + offset


@pytest.fixture(scope="module")
def trained():
    return train_svr(CELL, 28, ANGLE, 800)


@given(st.integers(1, 5), st.integers(0, 1000))
def test_the_compiled_prediction_is_the_papers_sum_in_any_dimension(dimension, seed):
    rng = np.random.default_rng(seed)
    range_mm = np.cumsum(rng.uniform(1, 5, (dimension, 2)), axis=1)
    support, points = rng.random((30, dimension)), rng.random((7, dimension))
    coefficients = rng.normal(size=(2, 1, 10, 30)) * (rng.random((2, 1, 10, 30)) < 0.6)
    coefficients[:, :, 3] = 0  # a model with no support vector
    arrays = {key: 10 ** rng.uniform(-1, 3, (2, 1, 10)) for key in MODEL_ARRAYS}
    low, span = range_mm[:, 0], np.ptp(range_mm, axis=1)
    names = tuple("abcde"[:dimension])
    svr = SVR((10.0, 12.0), ANGLE, names, range_mm, low + support * span, coefficients, **arrays)

    models = zip(coefficients[1, 0], svr.gammas[1, 0], svr.offsets[1, 0], strict=True)
    y = np.array([plain_prediction(points, support, *model) for model in models])
    expected = y[0:8:2] + 1j * y[1:8:2]
    expected[::3] *= y[8:] / np.abs(expected[::3])
    r = svr.reflection(12, 25, 35, low + points * span)
    np.testing.assert_allclose(r.reshape(-1, 4), expected.T, rtol=1e-9, atol=1e-10)


def test_the_stored_arrays_are_the_model_that_scikit_learn_fits_with_the_stored_settings():
    rng = np.random.default_rng(0)
    points, fresh = rng.random((300, 2)), rng.random((100, 2))
    found = fit_models(points, wavy(points), 0.005)
    assert found["coefficients"].shape == (2, 210)
    for c in range(2):
        gamma, penalty, epsilon = (found[key][c] for key in ("gammas", "penalties", "epsilons"))
        reference = Libsvm(gamma=gamma, C=penalty, epsilon=epsilon, tol=epsilon / 10)
        reference.fit(points[:210], wavy(points)[:210, c])
        ours = plain_prediction(fresh, points[:210], found["coefficients"][c], gamma, found["offsets"][c])
        assert np.std(ours - reference.predict(fresh)) < epsilon


def test_the_search_comes_near_an_exhaustive_one():
    points = svr_training.random_sizes_mm(np.array([[0, 1.0]] * 2), 300, 0)
    y = wavy(points)[:, 0]
    found = fit_models(points, y[:, None], 0.005)
    epsilon = found["epsilons"][0]
    fits = (
        Libsvm(gamma=gamma, C=penalty, epsilon=epsilon).fit(points[:210], y[:210])
        for gamma in 2.0 ** np.arange(9)
        for penalty in 4.0 ** np.arange(-2, 4)
    )
    least = min(np.sqrt(np.mean((fit.predict(points[255:]) - y[255:]) ** 2)) for fit in fits)
    assert found["test_errors"][0] < 1.5 * least


def test_the_test_samples_take_no_part_in_training_or_search():
    points = np.random.default_rng(1).random((200, 2))
    spoilt = wavy(points) + 10 * (np.arange(200) >= 170)[:, None]
    clean, other = fit_models(points, wavy(points), 0.01), fit_models(points, spoilt, 0.01)
    np.testing.assert_array_equal(clean["coefficients"], other["coefficients"])
    np.testing.assert_allclose(other["test_errors"], 10, atol=0.1)


def test_a_looser_wanted_error_needs_fewer_support_vectors():
    points = np.random.default_rng(2).random((200, 2))
    tight, loose = (fit_models(points, wavy(points), error)["coefficients"] for error in (0.002, 0.1))
    assert np.count_nonzero(loose) < np.count_nonzero(tight) / 2


def test_the_svr_follows_the_mom_as_closely_as_its_test_errors_say(trained):
    sizes_mm = np.random.default_rng(3).uniform(1.5, 4.5, (300, 2))
    misses = trained.reflection(28, 25, 35, sizes_mm) - MoM(CELL).reflection(28, 25, 35, sizes_mm)
    rms = np.sqrt(np.mean(np.abs(misses) ** 2))
    assert rms < 0.01
    assert 0.4 < rms / np.sqrt(2 * np.mean(trained.test_errors[..., :8] ** 2)) < 2.5


@pytest.mark.parametrize("phi_deg", [-35, 145, 215])
def test_mirror_images_of_an_angle_have_the_moms_cross_terms(trained, phi_deg):
    exact = MoM(CELL).reflection(28, 25, phi_deg, [2.6, 3.6])
    assert abs(exact[0, 0, 1]) > 0.03
    np.testing.assert_allclose(trained.reflection(28, 25, phi_deg, [2.6, 3.6]), exact, atol=0.015)


def test_interpolation_in_angle_beats_the_nearest_angle():
    angles, sizes_mm = angle_grid([10, 30], [0, 45, 90], CELL.mirrors), [[2.0, 4.2], [4.0, 2.2]]
    exact = MoM(CELL).reflection(28, 21, 25, sizes_mm)
    nearest, between = (
        np.abs(
            train_svr(CELL, 28, angles, 300, interpolate_angle=on).reflection(28, 21, 25, sizes_mm) - exact
        )
        for on in (False, True)
    )
    assert between.mean() < nearest.mean() / 2


def test_interrupted_training_resumes_and_ends_with_the_same_model(tmp_path, monkeypatch):
    angles, reports = AngleSet([5, 15, 25], [0, 20, 40]), []
    whole = train_svr(CELL, 28, angles, 40)
    monkeypatch.setenv("RAVIZ_CACHE_DIR", str(tmp_path))

    def stop(progress):
        if progress.done == 2:
            raise Cancelled

    with pytest.raises(Cancelled):
        train_svr(CELL, 28, angles, 40, on_progress=stop)
    resumed = train_svr(CELL, 28, angles, 40, on_progress=reports.append)
    assert {report.total for report in reports} == {1}
    np.testing.assert_array_equal(resumed.coefficients, whole.coefficients)
    assert train_svr(CELL, 28, angles, 40).build_cpu_s == pytest.approx(resumed.build_cpu_s)
    assert not np.array_equal(train_svr(CELL, 28, angles, 40, seed=1).samples_mm, whole.samples_mm)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"samples": 5}, "samples = 5"),
        ({"samples": 100.5}, "whole number"),
        ({"error": 0}, "error = 0"),
        ({"frequencies_ghz": []}, "empty"),
        ({"frequencies_ghz": [28, -1]}, "positive"),
    ],
)
def test_bad_settings_are_refused_before_any_training(changes, words):
    with pytest.raises(InputError, match=words):
        train_svr(**{"cell": CELL, "frequencies_ghz": 28, "angles": ANGLE, **changes})
