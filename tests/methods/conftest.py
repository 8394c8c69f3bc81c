import numpy as np
import pytest


@pytest.fixture
def in_rounds():
    """Runs an optimizer as a pool of workers would, and returns the size of each round."""

    def run(opt, simulate, workers):
        sizes = []
        while not opt.done:
            batch = opt.ask(workers)
            sizes.append(len(batch))
            for trial in batch:
                opt.tell(trial, *simulate(trial.x))
        return sizes

    return run


@pytest.fixture
def vessel():
    """Sandgren's pressure vessel; its two thicknesses come in sixteenths. The least is 6059.714."""

    def simulate(x):
        shell, head, r, length = x[0] / 16, x[1] / 16, x[2], x[3]
        cost = 0.6224 * shell * r * length + 1.7781 * head * r**2
        cost += 3.1661 * shell**2 * length + 19.84 * shell**2 * r
        volume = np.pi * r**2 * (length + 4 * r / 3)
        return cost, [0.0193 * r - shell, 0.00954 * r - head, 1296000 - volume]

    return simulate
