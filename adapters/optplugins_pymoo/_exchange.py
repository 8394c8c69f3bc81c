"""Trials of the core go out as pymoo individuals, and come back evaluated."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.util.optimum import filter_optimum

from optplugins import History, Optimizer
from optplugins._hosts import (
    Bools,
    Evaluations,
    Floats,
    as_floats,
    domain_of,
    has_opposites,
    parse_outputs,
    row_keys,
)
from optplugins_pymoo._front import FrontMembers
from optplugins_pymoo._variables import Variables

_TRIAL = "optplugins_trial"  # an individual's trial id, in its `data`


def tolerances(options: dict[str, Any]) -> dict[str, Any]:
    """The `config` of individuals: pymoo's tolerances, unless `options` give others."""
    config: dict[str, Any] = {**Individual.default_config(), "cache": True}
    for kind, option in (("cv_ieq", "ineq_tol"), ("cv_eq", "eq_tol")):
        config[kind] = {**config[kind], "eps": options.get(option, config[kind]["eps"])}
    if config["cv_eps"]:
        warnings.warn(
            f"cv_eps={config['cv_eps']} decides which result is feasible, but the search aims at "
            "each constraint's own tolerance; set ineq_tol and eq_tol",
            stacklevel=2,
        )
    return config


class Exchange:
    """Matches individuals with trials, and keeps the best as pymoo ranks them.

    `front` is None with one objective.
    """

    def __init__(
        self,
        core: Optimizer,
        variables: Variables,
        config: dict[str, Any],
        noisy: bool,
        front: FrontMembers | None,
    ) -> None:
        self._front = front
        self.core = core
        self._noisy = noisy
        self.variables = variables
        self.config = config
        self.in_flight: dict[int, bytes] = {}  # the design of each trial handed out
        self.best: Any = Population.empty()
        self._held = core.pending  # the rest of a natural batch that outgrew a generation

    @property
    def committed(self) -> int:
        return self.core.n_evals + len(self.in_flight) + len(self._held)

    def ask(self, count: int | None, most: int) -> Any:
        """`count` individuals, or the natural batch for None; never more than `most`."""
        if not self._held:
            self._held = self.core.ask(count) or self.core.ask(most)
        batch, self._held = self._held[:most], self._held[most:]
        ids = batch.ids.tolist()
        self.in_flight.update(zip(ids, row_keys(batch.x), strict=True))
        individuals = [Individual(self.config) for _ in ids]
        for individual, id_, design in zip(
            individuals, ids, self.variables.to_host(batch.x), strict=True
        ):
            individual.X = design.copy()
            individual.data[_TRIAL] = id_
        return Population(individuals)

    def cancel(self) -> None:
        """Give up waiting for the individuals handed out; their designs are asked again."""
        if self.in_flight:
            self.core.cancel(list(self.in_flight))
            self.in_flight.clear()

    def tell(self, problem: Any, individuals: Sequence[Any]) -> None:
        """Record results. Individuals that were not asked for are free additions."""
        outputs = _outputs(problem, individuals)
        x = self.variables.evaluated([individual.X for individual in individuals])
        keys, f = row_keys(x), outputs.objectives
        trials = self._match(individuals, keys)
        ids, rows = list(trials), list(trials.values())
        if ids:
            asked = [self.in_flight[id_] for id_ in ids]
            moved = None if asked == [keys[row] for row in rows] else x[rows]
            self.core.tell(ids, f[rows], outputs.g[rows], outputs.h[rows], x=moved)
            for id_ in ids:
                del self.in_flight[id_]
        domain = domain_of(self.core)
        counts = outputs.valid if domain.linear is None else outputs.valid & domain.linear.holds(x)
        if len(rows) < len(x):
            rest = np.setdiff1d(np.arange(len(x)), rows)
            added = self.variables.checked("X", [individuals[row].X for row in rest], anywhere=True)
            self.core.add(added, f[rest], outputs.g[rest], outputs.h[rest])
            counts = counts & ~np.isin(np.arange(len(x)), rest[~domain.allows(added)])
        self._rank(individuals, x, outputs, counts)

    def individuals_of(self, front: History) -> Any:
        assert self._front is not None
        members = self._front.originals.prune_to(front)
        for row, member in enumerate(members):
            if member is None:
                members[row] = self._individual(
                    front.x[row], front.f[row], front.g[row], front.h[row], feasible=True
                )
        return Population(members)

    def _take_answer(self) -> None:
        """The core's: it has estimates under noise, and knows opposite inequalities."""
        result = self.core.result()
        if self._front is not None and result.feasible:
            self.best = self.individuals_of(result.front)
        elif result.x is not None:
            best = self._individual(result.x, result.fun, result.g, result.h, result.feasible)
            self.best = Population([best])

    def _individual(self, x: Floats, f: Any, g: Floats, h: Floats, feasible: bool) -> Any:
        individual = Individual(self.config, F=np.array(f, ndmin=1), G=g.copy(), H=h.copy())
        individual.X = self.variables.to_host(x[None])[0].copy()
        individual.evaluated.update("FGH")
        if feasible:
            individual.CV = np.zeros(1)
        return individual

    def _match(self, individuals: Sequence[Any], keys: list[bytes]) -> dict[int, int]:
        """The row of each trial: by its tag, or by design in a population built anew."""
        tags = (individual.data.get(_TRIAL) for individual in individuals)
        trials = {id_: row for row, id_ in enumerate(tags) if id_ in self.in_flight}
        if len(trials) < len(keys):
            waiting = {key: id_ for id_, key in self.in_flight.items() if id_ not in trials}
            for row in sorted(set(range(len(keys))).difference(trials.values())):
                if keys[row] in waiting:
                    trials[waiting.pop(keys[row])] = row
        return trials

    def _rank(
        self, individuals: Sequence[Any], x: Floats, outputs: Evaluations, counts: Bools
    ) -> None:
        """`counts` marks those that may be the result."""
        # A cached CV may date from before the evaluation. NaN would win pymoo's comparisons.
        unconstrained = not outputs.g.size and not outputs.h.size
        valid, f, g, h = [], outputs.objectives, outputs.g, outputs.h
        shape, is_counted = f.shape[1:], counts.tolist()
        for row, individual in enumerate(individuals):
            individual.config = self.config
            if np.shape(individual.F) != shape or not unconstrained:
                individual.F = f[row].copy()
                individual.G, individual.H = g[row].copy(), h[row].copy()
            if not is_counted[row]:
                individual.CV = np.array([np.inf])
            else:
                individual.CV = np.zeros(1) if unconstrained else None
                valid.append(individual)
        if not valid and not len(self.best):
            return
        if self._noisy or has_opposites(self.core):
            self._take_answer()
            return
        if self._front is not None and self._extend(self._front, individuals, x, outputs, counts):
            return
        self.best = filter_optimum(Population([*self.best, *valid]), least_infeasible=True)

    def _extend(
        self,
        front: FrontMembers,
        individuals: Sequence[Any],
        x: Floats,
        outputs: Evaluations,
        counts: Bools,
    ) -> bool:
        """Returns whether the front has members."""
        ineq_tol, eq_tol = (self.config[kind]["eps"] for kind in ("cv_ieq", "cv_eq"))
        holds = (outputs.g <= ineq_tol).all(axis=1) & (np.abs(outputs.h) <= eq_tol).all(axis=1)
        if len(rows := np.flatnonzero(counts & holds)):
            feasible = [individuals[row] for row in rows.tolist()]
            for individual in feasible if outputs.layout.n_constraints else ():
                individual.CV = np.zeros(1)  # which pymoo is slow to work out
            front.offer(feasible, x[rows], outputs.objectives[rows])
            self.best = Population(front.shown)
            if front.originals.needs_pruning:
                front.originals.prune_to(self.core.result().front)
        return bool(front.shown)


def _outputs(problem: Any, individuals: Sequence[Any]) -> Evaluations:
    f = _column("F", [individual.F for individual in individuals], problem.n_obj)
    g = _column("G", [individual.G for individual in individuals], problem.n_ieq_constr)
    h = _column("H", [individual.H for individual in individuals], problem.n_eq_constr)
    return parse_outputs(len(f), f, g, h, problem.n_obj)


def _column(name: str, values: list[Any], width: int) -> Floats:
    column = as_floats(name, [() if value is None else value for value in values])
    if column.size != len(values) * width:
        raise ValueError(
            f"the problem declares {width} value(s) of {name} per individual, but got "
            f"{column.size // len(values)}; evaluate F, G and H before calling tell"
        )
    return column.reshape(len(values), width)
