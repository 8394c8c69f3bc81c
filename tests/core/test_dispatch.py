import numpy as np

import optplugins as op


def test_a_method_that_only_repeats_itself_gets_untried_points_nearby():
    opt = op.DE([(0, 1)] * 3, x0=np.full((4, 3), 0.5), pop_size=4, preset="paper", seed=1)
    opt.tell(opt.ask(), [1.0])
    distances = np.abs(opt.ask().x - 0.5).max(axis=1)
    assert len(distances)
    assert ((distances > 0) & (distances <= 0.01)).all()


def test_nearby_on_a_logarithmic_axis_is_the_next_level():
    opt = op.DE([op.Integer(1, 1000, log=True)], x0=[[1]] * 4, pop_size=4, preset="paper", seed=1)
    opt.tell(opt.ask(), [1.0])
    assert opt.ask().x.tolist() == [[2]]
