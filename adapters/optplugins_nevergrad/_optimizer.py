"""nevergrad's ask and tell around a search of the core."""

import math
import warnings
from collections.abc import Iterable
from numbers import Real
from typing import Any, ClassVar

import nevergrad as ng
import numpy as np
from nevergrad.optimization import base
from nevergrad.optimization.utils import ConstraintManager

from optplugins import Optimizer
from optplugins._hosts import (
    Floats,
    Within,
    as_floats,
    brief,
    checked_number,
    checked_options,
    checked_seed,
    has_booleans,
    largest_excess,
    options_type,
    refuse,
    warn_of_booleans,
)
from optplugins_nevergrad._coordinates import Coordinates
from optplugins_nevergrad._front import FrontCandidates, subset_of
from optplugins_nevergrad._run import EndlessRun, Observation

_FAILED = 5e20  # what nevergrad makes of NaN and inf
_PREFIX = "Optplugins"
_UNBOUNDED = "the loss is unbounded: it kept falling without limit"
_REFUSED = {
    "journal": "use the optimizer's dump and load, or optplugins.run",
    "eq_tol": "nevergrad has no equalities; report h - tol and -h - tol as constraint_violation",
    "linear": "give it to register_cheap_constraint, or use optplugins.run",
}


class Method(base.Optimizer):  # type: ignore[misc]
    """Takes the arguments of every nevergrad optimizer, and the options of the optplugins class."""

    _method: ClassVar[type[Optimizer]]

    def __init__(
        self, parametrization: Any, budget: int | None = None, num_workers: int = 1, **options: Any
    ) -> None:
        options = checked_options(options_type(self._method), options)
        refuse(options, _REFUSED)
        if budget is not None:
            budget = checked_number("budget", budget, Within(1), whole=True)
        max_evals = options.pop("max_evals", budget)
        if budget not in (None, max_evals):
            raise ValueError(f"budget={budget} and max_evals={max_evals} differ; give only budget")
        super().__init__(parametrization, budget=max_evals, num_workers=num_workers)
        self.name = _PREFIX + type(self).__name__
        self._coordinates = Coordinates(self.parametrization)
        if "seed" in options:
            bits = np.random.MT19937(checked_seed(options.pop("seed")))
            self.parametrization.random_state = np.random.RandomState(bits)
        self._x0 = options.pop("x0", None)
        n_objectives = options.pop("n_objectives", None)
        self._options = options
        self._n_objectives = 0  # until it is known
        self._reference: Floats | None = None
        self._front = FrontCandidates(self.parametrization, self._coordinates)
        self._no_hypervolume = True  # nevergrad need not make one loss of several
        self._started: EndlessRun | None = None
        self._remaining: int | None = None
        self._offered: Any = None  # the candidate that `ask` is checking against cheap constraints
        self._best: tuple[tuple[float, float, float], Any] | None = None
        self._minimizing = False
        self._has_warned = False
        self._method(self._coordinates.variables, **options, x0=self._initial_point())  # for errors
        if n_objectives is not None:
            self._take_objectives(n_objectives)

    def ask(self) -> Any:
        left = None if self.budget is None else self.budget - self.num_ask
        self._remaining = left if left is not None and left > 0 else None
        candidate = super().ask()
        if candidate is self._offered:
            self._offered = None
        self._reject_offered()  # nevergrad has put a repaired candidate in its place
        return candidate

    def tell(
        self,
        candidate: Any,
        loss: Any,
        constraint_violation: Any = None,
        penalty_style: Any = None,
    ) -> None:
        """Report a result. The search gets the loss and each violation (> 0) without penalty.

        With several objectives, `loss` is a list; one NaN or infinity reports a failure.
        """
        value = self._checked_loss(loss)
        if penalty_style is not None:
            warnings.warn(
                "penalty_style has no effect on the search, which handles constraints itself",
                ng.errors.InefficientSettingsWarning,
                stacklevel=2,
            )
        if isinstance(candidate, ng.p.MultiobjectiveReference):
            self._take_reference(value)
            if candidate.value is not None:
                self._record(candidate.value, value, constraint_violation)
        elif isinstance(candidate, ng.p.Parameter):  # otherwise nevergrad explains what is wrong
            # First, so that a callback sees this result and can dump it.
            self._record(candidate, value, constraint_violation)
        with np.errstate(invalid="ignore"):  # its penalty multiplies an infinite violation by 0
            super().tell(candidate, value, constraint_violation, penalty_style)
        if not self._has_warned and has_booleans(constraint_violation):
            self._has_warned = True
            warn_of_booleans("constraint_violation")

    def recommend(self) -> Any:
        """The best feasible evaluated candidate, else the least violating with a warning.

        For a noisy function it is chosen by estimate, and its `loss` is that estimate.
        """
        if self._n_objectives > 1:
            raise RuntimeError("several objectives have no best candidate; use pareto_front()")
        if self._best is None:
            if self.num_tell:
                warnings.warn(
                    "every evaluation failed, so the recommendation is the initial value",
                    ng.errors.BadLossWarning,
                    stacklevel=2,
                )
            return self.parametrization
        (*violations, loss), candidate = self._best
        if (result := self._run.answer()) is not None and result.x is not None:
            violations, loss = [not result.feasible], result.fun
            candidate = self._coordinates.candidate(result.x)
        if any(violations):
            _warn_of_no_feasible_point()
        candidate.loss = loss  # a repeated tell overwrites it
        return candidate

    def pareto_front(
        self, size: int | None = None, subset: str = "random", subset_tentatives: int = 12
    ) -> list[Any]:
        """The feasible candidates within the reference point that none dominates, with `losses`.

        Without any, the least violating one with a warning. With one objective, the recommendation.
        """
        if self._n_objectives < 2 or (result := self._run.answer()) is None:
            return [self.provide_recommendation()]
        members = self._front.of(result.front)
        if not members and result.x is not None:
            _warn_of_no_feasible_point()
            members = [self._front.made(result.x, result.fun)]
        return subset_of(members, size, subset, subset_tentatives, self._reference)

    @property
    def fun_error(self) -> Any:
        """The standard error of the recommendation's loss; 0 unless the function is noisy."""
        return 0.0 if (result := self._run.answer()) is None else result.fun_error

    @property
    def own_time(self) -> float:
        """Seconds spent inside the search, without nevergrad's own work."""
        return self._run.own_time()

    def minimize(self, *args: Any, **kwargs: Any) -> Any:
        self._minimizing = True
        try:
            return super().minimize(*args, **kwargs)
        finally:
            self._minimizing = False

    def minima(self) -> list[Any]:
        """The local minima that the method lists, as candidates with a loss, best first."""
        candidates = []
        for minimum in self._run.minima():
            candidates.append(self._coordinates.candidate(minimum.x))
            candidates[-1].loss = minimum.fun
        return candidates

    def _internal_ask_candidate(self) -> Any:
        self._reject_offered()  # nevergrad asks again, without a word, when it discards one
        reason = self._run.stop_reason()
        if reason is not None:
            raise ng.errors.NevergradEarlyStopping(f"{reason}={self._options[reason]} was reached")
        self._offered = self._run.ask(self._remaining, self._rng)
        if self._offered is not None:
            return self._offered
        is_unbounded = self._run.is_unbounded()
        reason = _UNBOUNDED if is_unbounded else "every point has been tried"
        if self._minimizing:
            if is_unbounded:  # nevergrad stops without a word
                warnings.warn(reason, ng.errors.BadLossWarning, stacklevel=4)
            raise ng.errors.NevergradEarlyStopping(reason)
        warnings.warn(  # a loop over the budget must not break
            f"{reason}, so points are now repeated or drawn at random",
            ng.errors.FinishedUnderlyingOptimizerWarning,
            stacklevel=4,
        )
        return self.parametrization.sample()

    def _internal_tell_candidate(self, candidate: Any, loss: float) -> None:
        """Nothing: this loss is penalized, and `tell` has passed on the raw one."""

    @property
    def num_objectives(self) -> int:
        return self._n_objectives or 1

    @num_objectives.setter
    def num_objectives(self, count: int) -> None:
        if self._n_objectives not in (0, count):
            raise _wrong_count(self._n_objectives, count)
        if count != 1 and not self._n_objectives:  # a single loss may be that of a failure
            self._take_objectives(count)

    @property
    def _run(self) -> EndlessRun:
        # Made at first use, since users seed the parametrization after construction.
        if self._started is None:
            options = {"noisy": not self.parametrization.function.deterministic, **self._options}
            start = self._initial_point()
            self._started = EndlessRun(self._method, options, self._coordinates, start)
            if self._n_objectives > 1:
                self._started.take_objectives(self._n_objectives, self._reference)
        return self._started

    def _checked_loss(self, loss: Any) -> Any:
        """A float, or an array of several."""
        if not isinstance(loss, Real | list | tuple | np.ndarray):
            raise TypeError(f"loss must be a number, got {brief(loss)}")
        losses, expected = as_floats("loss", loss), self._n_objectives
        if losses.size == 1 and expected < 2:
            return float(losses.item())
        if losses.size == 1 and not -math.inf < losses.item() < _FAILED:
            return np.full(expected, losses.item())
        if not losses.size or expected not in (0, losses.size):
            raise _wrong_count(expected or 1, losses.size)
        return losses.flatten()

    def _take_objectives(self, count: int) -> None:
        options = {**self._options, "n_objectives": count, "x0": self._initial_point()}
        self._method(self._coordinates.variables, **options)  # for errors
        self._n_objectives = count
        if self._started is not None:
            self._started.take_objectives(count, self._reference)

    def _take_reference(self, losses: Any) -> None:
        if self.num_tell or self._reference is not None:
            raise RuntimeError("a MultiobjectiveReference must be told once, before any result")
        if isinstance(losses, float) or not (losses > -math.inf).all():
            raise ValueError(f"the reference needs a number for each loss, got {brief(losses)}")
        self.num_objectives = len(losses)
        self._reference = losses.copy()
        self._take_objectives(len(losses))

    def _initial_point(self) -> Any:
        try:
            return self._coordinates.of(self.parametrization.spawn_child(new_value=self._x0))
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"x0 must be a value of the parametrization, got {brief(self._x0)}: "
                + brief(error, 200)
            ) from error

    def _reject_offered(self) -> None:
        if self._offered is not None:
            candidate, self._offered = self._offered, None
            self._run.reject(candidate.uid, _cheap_violation(candidate) or 1.0)

    def _record(self, candidate: Any, loss: Any, violation: Any) -> None:
        g = as_floats("constraint_violation", () if violation is None else violation).ravel()
        if isinstance(loss, float):
            f, losses = loss if -math.inf < loss < _FAILED else math.nan, None
        else:
            has_failed = not ((loss > -math.inf) & (loss < _FAILED)).all()
            f, losses = math.nan if has_failed else float(loss[0]), loss.copy()
        excess = float(largest_excess(g, g[:0], self._options.get("ineq_tol", 0.0)))
        observation = Observation(self._coordinates.of(candidate), f, g, excess, losses)
        self._run.check(observation)
        if losses is not None:
            self.num_objectives = len(losses)
        elif observation.valid:
            self._n_objectives = 1
        cheap = _cheap_violation(candidate)
        if cheap:
            self._run.reject(candidate.uid, cheap)
        else:
            self._run.tell(candidate.uid, observation)
        if observation.valid and (self._best is None or (cheap, excess, f) < self._best[0]):
            self._best = (cheap, excess, f), candidate
        if losses is not None and observation.valid:
            originals = self._front.originals
            originals.add([candidate], observation.x[None], losses[None])
            if originals.needs_pruning and (result := self._run.answer()) is not None:
                originals.prune_to(result.front)


def register(classes: Iterable[type]) -> None:
    for cls in classes:
        base.registry[_PREFIX + cls.__name__] = cls


def _wrong_count(expected: int, count: int) -> ValueError:
    return ValueError(f"expected {expected} loss(es), one for each objective, but got {count}")


def _warn_of_no_feasible_point() -> None:
    warnings.warn(
        "no feasible point was found, so the recommendation is the least violating one",
        ng.errors.FailedConstraintWarning,
        stacklevel=3,
    )


def _cheap_violation(candidate: Any) -> float:
    """The sum over nested parameters. `satisfies_constraints` only says yes or no."""
    parameters = [parameter for _, parameter in ng.p.helpers.flatten(candidate)]
    if isinstance(candidate, ng.p.Instrumentation):  # `flatten` skips its args and kwargs
        parameters += [candidate[0], candidate[1]]
    # At the first ask, a penalty is the plain sum of the violations.
    penalty = ConstraintManager().penalty
    return float(sum(penalty(parameter, num_ask=0, budget=1) for parameter in parameters))
