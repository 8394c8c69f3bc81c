import numpy as np
import pytest
from matplotlib.figure import Figure

import optplugins as op
from optplugins import plots

pytestmark = pytest.mark.filterwarnings("error")

F = [[9, 9], [0, 10], [4, 4], [10, 0], [1, 1], [np.nan, 0], [1e300, 5]]
G = [-1, -1, -1, -1, 1, -1, -1]


@pytest.fixture
def ax():
    return Figure().add_subplot()


def told(f, g=None):
    opt = op.create("de", {"a": (0, 1), "b": (0, 1)}, n_objectives=len(f[0]), seed=1)
    opt.tell(opt.ask(len(f)), f, g)
    return opt


def points(ax):
    return {marks.get_label(): marks.get_offsets().tolist() for marks in ax.collections}


def test_the_front_among_the_other_results(ax):
    plots.front(told(F, G), objective=["mass", "$tiffness"], negate=[False, True], ax=ax)
    assert points(ax)["front"] == [[0, -10], [4, -4], [10, 0]]
    assert (points(ax)["balanced"], points(ax)["infeasible"]) == ([[4, -4]], [[1, -1]])
    assert [9, -9] in points(ax)["dominated"]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("mass", r"\$tiffness")
    assert -1 < ax.get_xlim()[0] < 0 < 10 < ax.get_xlim()[1] < 20
    assert -20 < ax.get_ylim()[0] < -10 < 0 < ax.get_ylim()[1] < 1


@pytest.mark.parametrize(
    ("axes", "labels"),
    [({}, "012"), ({"x": 2}, "201"), ({"y": "f0"}, "102"), ({"x": 1, "y": 2}, "120")],
)
def test_a_third_objective_is_a_colour(ax, axes, labels):
    plots.front(told(np.eye(3)), **axes, ax=ax)
    shown = ax.get_xlabel(), ax.get_ylabel(), ax.figure.axes[1].get_ylabel()
    assert shown == tuple(f"f{label}" for label in labels)


def test_more_objectives_go_on_parallel_axes(ax):
    plots.front(told(np.eye(5) * [1, 2, 3, 4, 5]), ax=ax)
    heights = [line[:, 1].tolist() for line in ax.collections[0].get_segments()]
    assert sorted(heights) == sorted(np.eye(5).tolist())
    assert [text.get_text() for text in ax.texts][1::2] == list("12345")


def test_convergence_is_the_share_of_the_hypervolume(ax):
    plots.convergence(told(F, G), ax=ax)
    spent, shares = ax.lines[0].get_data()
    assert spent[:4].tolist() == [1, 2, 3, 4]
    np.testing.assert_allclose(shares[:4], np.array([4, 13, 53, 57]) / 57)


def test_samples_mark_the_designs_of_the_front(ax):
    opt = told(F, G)
    plots.samples(opt, ax=ax)
    assert points(ax)["front"] == opt.result().front.x.tolist()
    assert len(points(ax)["failed"]) == 1


@pytest.mark.parametrize("count", [2, 3, 10])
@pytest.mark.parametrize("state", ["feasible", "single", "infeasible", "failed"])
def test_save_in_any_state(count, state, tmp_path):
    f = np.random.default_rng(0).random((1 if state == "single" else 30, count))
    g = np.full(len(f), {"infeasible": 1.0, "failed": np.nan}.get(state, -1.0))
    plots.save(told(f, g), tmp_path / "run.svg")
    assert "hypervolume" in (tmp_path / "run.svg").read_text()


def test_errors(ax):
    with pytest.raises(ValueError, match="objective needs an entry for each of 2"):
        plots.front(told(F, G), objective=["mass"], ax=ax)
    with pytest.raises(ValueError, match="no objective 2"):
        plots.front(told(F, G), 0, 2, ax=ax)
    with pytest.raises(ValueError, match="several objectives"):
        plots.front(told([[1], [2]]), ax=ax)
