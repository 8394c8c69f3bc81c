"""What the trust region's models are fitted to, and when it finds them wrong for good."""

import numpy as np
import pytest

import optplugins as op
from optplugins._search.samples import Samples
from optplugins._search.trust_region.frame import Frame
from optplugins._search.trust_region.model_data import model_data
from optplugins._search.trust_region.roughness import RoughnessMonitor
from records import context_for, on_cube

AROUND = 0.5 + 0.1 * np.array([[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1]])


def data_for(simulate, places, bounds=((0, 1), (0, 1))):
    context = context_for(list(bounds))
    samples = Samples(context, 500)
    samples.add(results := on_cube(simulate)(context.space.snap(places)))
    return model_data(Frame(context.space, results.u[0], 0.1), samples, results.y[0])


def test_a_failed_runs_constraint_is_used_and_its_f_predicted():
    def simulate(u):
        return np.nan if u.sum() > 1.15 else 3 * u[0], [u @ u - 0.7]

    z, y = data_for(simulate, np.vstack((AROUND, [0.6, 0.6])))
    assert z[-1] == pytest.approx([1, 1])
    assert y[-1] == pytest.approx([1.8, 0.02])


def test_a_cluster_does_not_crowd_out_the_other_samples():
    cluster = 0.52 + 1e-5 * np.random.default_rng(0).normal(size=(100, 2))
    z, _ = data_for(np.sum, np.vstack((AROUND, cluster)))
    assert len(z) == len(AROUND) + 1


def test_samples_of_another_choice_are_borrowed_with_their_offset_removed():
    places = np.array([[0.25, 0.5], *([0.75, size] for size in (0.3, 0.4, 0.5, 0.6, 0.7))])
    z, y = data_for(lambda u: 7 * (u[0] > 0.5) + u[1], places, [op.Choice(["a", "b"]), (0, 1)])
    assert len(z) > 3
    assert y[:, 0] == pytest.approx(0.5 + 0.1 * z[:, 1], abs=1e-6)


@pytest.mark.parametrize(
    ("miss", "noise", "kink"),
    [
        (lambda length: length**2, False, False),
        (lambda length: 0.3 * length, False, True),
        (lambda length: length**2 + 0.003, True, False),
        (lambda length: length**2 + 1e-7, False, False),
    ],
    ids=["smooth", "kink", "noise", "printed digits"],
)
def test_how_the_error_falls_with_the_step_shows_noise_and_kinks(miss, noise, kink):
    samples = Samples(context_for([(0, 1)] * 2), 10)
    samples.add(on_cube(np.sum)(AROUND))
    monitor = RoughnessMonitor(samples, 2)
    for length in 0.2 * 0.5 ** np.arange(18):
        monitor.note(length, np.array([miss(length)]), gained=False)
    assert (monitor.finds_noise(), monitor.finds_kink()) == (noise, kink)
