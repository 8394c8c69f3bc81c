"""With several losses: the candidates that `pareto_front` returns."""

from collections.abc import Callable
from typing import Any

import numpy as np
from nevergrad.optimization import base
from scipy.spatial.distance import cdist

from optplugins import History
from optplugins._hosts import (
    Floats,
    Ints,
    Originals,
    Within,
    advantages,
    checked_number,
    hypervolume,
    spread_rows,
    unknown_name,
)
from optplugins_nevergrad._coordinates import Coordinates

_SUBSETS = ("random", "loss-covering", "domain-covering", "EPS", "hypervolume")
_FEWEST_PRUNED = 1000


class FrontCandidates:
    def __init__(self, parametrization: Any, coordinates: Coordinates) -> None:
        self._parametrization, self._coordinates = parametrization, coordinates
        self.originals = Originals(per_member=2, spare=_FEWEST_PRUNED)

    def of(self, front: History) -> list[Any]:
        """The user's own candidates, unless the losses are estimates or were told over."""
        members = self.originals.prune_to(front)
        return [
            member
            if member is not None and np.array_equal(member.losses, losses)
            else self.made(x, losses)
            for member, x, losses in zip(members, front.x, front.f, strict=True)
        ]

    def made(self, x: Floats, losses: Floats) -> Any:
        candidate = self._coordinates.candidate(x)
        base.Optimizer(self._parametrization).tell(candidate, losses.copy())  # sets its losses
        return candidate


def subset_of(
    members: list[Any], size: int | None, subset: str, tentatives: int, reference: Floats | None
) -> list[Any]:
    """As in nevergrad, the best of some random choices; but an even one competes with them."""
    if subset not in _SUBSETS:
        raise ValueError(unknown_name("subset", subset, _SUBSETS))
    size = len(members) if size is None else checked_number("size", size, Within(1), whole=True)
    if size >= len(members):
        return members
    rng = np.random.default_rng(len(members))  # looking must not change the run
    choices = [rng.choice(len(members), size, replace=False) for _ in range(max(tentatives, 1))]
    if subset != "random":
        losses = np.array([member.losses for member in members])
        shortfall = _shortfall(subset, members, losses, reference)
        choices = [min([spread_rows(losses, size), *choices], key=shortfall)]
    return [members[row] for row in np.sort(choices[0]).tolist()]


def _shortfall(
    subset: str, members: list[Any], losses: Floats, reference: Floats | None
) -> Callable[[Ints], float]:
    if subset == "hypervolume":
        corner = losses.max(axis=0) + 0.1 * np.ptp(losses, axis=0)
        if reference is not None:
            corner = np.where(np.isfinite(reference), reference, corner)
        return lambda rows: -hypervolume(losses[rows], corner)
    if subset == "EPS":
        return lambda rows: float(advantages(losses, losses[rows]).min(axis=1).max())
    places = losses
    if subset == "domain-covering":
        places = np.array([one.get_standardized_data(reference=members[0]) for one in members])
    return lambda rows: float(cdist(places, places[rows], "sqeuclidean").min(axis=1).sum())
