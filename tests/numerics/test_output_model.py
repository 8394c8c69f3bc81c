import numpy as np
import pytest

from optplugins._numerics.output_model import ModelFitter, Observations


def model_of(u, y, *, unordered=None, is_objective=True, most_rows=150):
    unordered = np.zeros(u.shape[1], dtype=bool) if unordered is None else np.array(unordered)
    seen, best = Observations.pooled(u, np.arange(len(u)), y), y.argmin()
    return ModelFitter(unordered, most_rows, is_objective).model(seen, u[[best]], y[best], True)


def predicted(model, u):
    return model.output(model.predict(u)[0])


def test_runs_at_one_place_are_pooled_and_missing_ones_left_out():
    u, y = np.array([[0.1], [0.2], [0.3]]), np.array([1.0, 3.0, np.nan, 0.1, 0.1, 0.1])
    seen = Observations.pooled(u, np.array([0, 0, 1, 2, 2, 2]), y)
    assert [column.ravel().tolist() for column in seen] == [[0.1, 0.3], [2, 0.1], [2, 3], [2, 0]]


def test_a_narrow_slanted_valley_is_seen_through_noise():
    rng = np.random.default_rng(0)
    turn, widths = np.linalg.qr(rng.normal(size=(3, 3)))[0], np.array([0.2, 0.01, 5e-4])
    z = rng.normal(size=(140, 3)) * rng.choice([1, 3, 30], (140, 1))
    u, f = 0.5 + (z * widths) @ turn, (z**2).sum(axis=1) * (1 + 0.1 * np.sin(np.log(z[:, 2] ** 2)))
    y, near = f + rng.normal(0, 0.3, 140), np.flatnonzero(f < 5)

    def error(is_objective):
        model = model_of(u[:100], y[:100], is_objective=is_objective)
        return np.abs(predicted(model, u) - f)[near[near >= 100]].mean()

    assert error(True) < 0.3 < 0.5 * error(False)


def test_an_output_over_many_decades_is_modelled_near_its_least_values():
    u = np.random.default_rng(1).random((60, 2))
    y = np.exp(25 * u.sum(axis=1))
    ratio = predicted(model_of(u[:40], y[:40], is_objective=False), u[40:]) / y[40:]
    assert np.median(np.abs(np.log(np.abs(ratio)))) < 0.3


def test_what_is_learnt_under_one_choice_serves_another():
    sizes = np.linspace(0, 1, 12)
    u = np.vstack((np.column_stack((np.full(12, 0.1), sizes)), [[0.5, 0.1], [0.5, 0.9]]))
    model = model_of(u, np.sin(5 * u[:, 1]) + 0.5 * (u[:, 0] == 0.5), unordered=[True, False])
    assert predicted(model, np.array([[0.5, 0.4]])) == pytest.approx(np.sin(2) + 0.5, abs=0.15)


def test_only_the_nearest_rows_are_used():
    u = np.linspace(0, 1, 50)[:, None]
    assert model_of(u, u[:, 0], is_objective=False, most_rows=10).places.max() < 0.2
