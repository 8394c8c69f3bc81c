"""pymoo's life cycle around an optimizer of the core."""

import copy
import dataclasses
import math
import re
import time
import warnings
from typing import Any, ClassVar

import numpy as np
from pymoo.constraints.adaptive import AdaptiveConstraintHandling
from pymoo.core.algorithm import Algorithm
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import LoopedElementwiseEvaluation
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.util.display.multi import MultiObjectiveOutput
from pymoo.util.display.single import SingleObjectiveOutput

from optplugins import Optimizer, Status
from optplugins._hosts import options_type
from optplugins_pymoo._exchange import Exchange, tolerances
from optplugins_pymoo._front import FrontMembers
from optplugins_pymoo._keywords import PYMOO_KEYWORDS, Keywords
from optplugins_pymoo._termination import evaluation_limit, time_limit
from optplugins_pymoo._variables import Variables, variables_of

_GENERATION = 20  # evaluations per generation of a method without a population
_PARALLEL_BATCH = 8  # its points per batch, when the problem has a parallel runner


class Method(Algorithm):  # type: ignore[misc]
    """Takes the keywords of every pymoo algorithm, and the options of the optplugins class.

    `pop_size` is the number of evaluations per generation, and the population where there is one.
    `n_offsprings` makes every batch, and every generation, exactly that large.
    """

    _method: ClassVar[type[Optimizer]]
    pop: Any
    output: Any

    def __init__(
        self,
        pop_size: int | None = None,
        *,
        sampling: Any = None,
        repair: Any = None,
        n_offsprings: int | None = None,
        eliminate_duplicates: bool = True,
        **options: Any,
    ) -> None:
        keywords = {name: options.pop(name) for name in PYMOO_KEYWORDS if name in options}
        super().__init__(**{"output": SingleObjectiveOutput(), **keywords})
        self.pop_size = pop_size
        self.sampling = sampling
        self.repair = repair
        self.n_offsprings = n_offsprings
        self.eliminate_duplicates = eliminate_duplicates
        self._keywords.check_known(options)
        self.__dict__.update(options)  # as `minimize` does with its keywords
        self._keywords.core_options(self)
        self._exchange: Exchange
        self._generation_size = 0
        self._generation: list[Any] = []  # told since the last generation was closed
        self._closed = 0  # evaluations in the closed generations, had they all been full
        self._spent_elsewhere = 0  # counted by the evaluator, but not asked for by the core

    def setup(self, problem: Any, verbose: bool | None = None, **kwargs: Any) -> "Method":
        # Not in `_setup`, which pymoo's constraint wrappers never call.
        if self._started and problem is not self.problem:
            raise ValueError("this algorithm has already run on another problem; create a new one")
        self._keywords.check_extra(kwargs)
        self.__dict__.update(kwargs)
        options = self._core_options(problem)
        default_budget = self._probe(variables_of(problem), options).max_evals
        if kwargs.get("termination") is None:
            # pymoo's default would end the run in the first restart or exploring phase.
            kwargs["termination"] = self.termination or MaximumFunctionCallTermination(
                default_budget
            )
        if problem.n_obj > 1 and type(self.output) is SingleObjectiveOutput:
            self.output = MultiObjectiveOutput()
        if isinstance(self, AdaptiveConstraintHandling):
            warnings.warn(
                "the search ranks G and H with its own constraint handling, so the wrapper's "
                "adaptive tolerance has no effect; see the option `handler`",
                stacklevel=2,
            )
        super().setup(problem, verbose=self.verbose if verbose is None else verbose, **kwargs)
        return self

    def next(self) -> None:
        if self._started:  # an exception or a checkpoint may have cut the last step short
            self._exchange.cancel()
        super().next()

    def advance(self, infills: Any = None, **kwargs: Any) -> Any:
        """Take in a batch. pymoo hears of it once a generation's evaluations are together."""
        if not self._started or infills is None:
            raise ValueError("tell needs infills: the evaluated individuals that ask returned")
        self._learn([infills] if isinstance(infills, Individual) else list(infills))
        if self._core_has_ended():
            self.termination.terminate()
        self._set_optimum()
        outcome = self.opt
        if self._generation and (not self.is_initialized or self._generation_is_over()):
            generation, self._generation = Population(self._generation), []
            self._closed += self._generation_size
            outcome = super().advance(generation, **kwargs)
        if self.termination.force_termination and self.has_next():  # say, by a callback
            self.termination.update(self)
            self.finalize()
            return self.result()
        return outcome

    def result(self) -> Any:
        res = super().result()
        if not self._started:
            return res
        exchange = self._exchange
        if not len(exchange.best):  # `opt` holds a failed individual
            res.opt = res.X = res.F = res.CV = res.G = res.H = None
        summary = exchange.core.result()
        if self.problem.n_obj > 1 and len(front := summary.front):  # `opt` is a sample of it
            res.opt = exchange.individuals_of(front)
            res.X = np.array(exchange.variables.to_host(front.x))
            res.F, res.G, res.H = front.f.copy(), front.g.copy(), front.h.copy()
            res.CV = np.zeros((len(front), 1))
        res.success = bool(len(exchange.best) and exchange.best[0].feas)
        res.success &= summary.status is not Status.UNBOUNDED
        res.data["own_time"] = summary.own_time
        res.message, res.data["fun_error"] = summary.message, summary.fun_error
        if summary.status is Status.RUNNING and not self.has_next():
            res.message = re.sub("^[^.;]*", "The termination criterion was met", summary.message)
        res.data["minima"] = [
            dataclasses.replace(minimum, x=exchange.variables.to_host(minimum.x[None])[0])
            for minimum in summary.minima
        ]
        return res

    def _initialize_infill(self) -> Any:
        if not self._started:
            self._start()
        return self._ask()

    def _infill(self) -> Any:
        return self._ask()

    def _advance(self, infills: Any = None, **kwargs: Any) -> None:
        latest = [*self.pop, *infills][-max(self._generation_size, len(infills)) :]
        if self.problem.n_obj > 1:  # as with NSGA-II, the front is the best of the population
            shown = set(map(id, self.opt))
            others = [individual for individual in latest[::-1] if id(individual) not in shown]
            latest = [*self.opt, *others][: max(len(latest), len(self.opt))]
        elif self.opt[0] not in latest:
            latest[0] = self.opt[0]
        self.pop = Population(latest)

    def _set_optimum(self) -> None:
        # Displays and terminations need an optimum even while every evaluation has failed.
        if len(self._exchange.best):
            self.opt = self._exchange.best
        elif self._generation:
            self.opt = Population(self._generation[:1])

    @property
    def _started(self) -> bool:
        return hasattr(self, "_exchange")

    @property
    def _keywords(self) -> Keywords:
        return Keywords(options_type(self._method))

    def _core_options(self, problem: Any) -> dict[str, Any]:
        options = self._keywords.core_options(self)
        if options.setdefault("n_objectives", problem.n_obj) != problem.n_obj:
            raise ValueError(
                f"n_objectives={options['n_objectives']}, but the problem has "
                f"n_obj={problem.n_obj}; leave n_objectives out"
            )
        return options

    def _start(self) -> None:
        variables, options = variables_of(self.problem), self._core_options(self.problem)
        config = tolerances(options)
        options.update(
            ineq_tol=config["cv_ieq"]["eps"], eq_tol=config["cv_eq"]["eps"], seed=self.random_state
        )
        self._spent_elsewhere = self.evaluator.n_eval
        self._generation_size = (
            self.n_offsprings or self.pop_size or self._natural_size(variables, options)
        )
        known, starts = self._sample(variables)
        if len(starts):
            if "x0" in options:
                raise ValueError("give starting points as either sampling or x0, not both")
            options["x0"] = starts
        elif known and "x0" not in options and not variables.domain.is_bounded:
            options["x0"] = variables.evaluated([individual.X for individual in known])
        options["max_evals"] = self._budget(self._generation_size)
        core = self._method(variables.bounds, **options)
        n_obj = self.problem.n_obj
        front = FrontMembers(n_obj, self._generation_size) if n_obj > 1 else None
        exchange = Exchange(core, variables, config, options.get("noisy", False), front)
        if known:
            exchange.tell(self.problem, known)
        self._exchange, self._generation = exchange, known

    def _natural_size(self, variables: Variables, options: dict[str, Any]) -> int:
        if "pop_size" not in self._keywords.of_core:
            return _GENERATION
        probe = {**options, "max_evals": self._budget(math.inf), "seed": 0, "max_time": None}
        return len(self._probe(variables, probe).ask())

    def _probe(self, variables: Variables, options: dict[str, Any]) -> Optimizer:
        """An optimizer to look at. Where bounds are missing, `sampling` will give the start."""
        domain = variables.domain
        has_sampling = self.sampling is not None and not isinstance(self.sampling, str)
        if "x0" not in options and not domain.is_bounded:
            if not (has_sampling or "linear" in options):
                raise ValueError(f"{variables.missing_bound()}, so give x0 or sampling as a start")
            if has_sampling:
                options = {**options, "x0": domain.positions.nearest(np.zeros((1, domain.width)))}
        return self._method(variables.bounds, **options)

    def _sample(self, variables: Variables) -> tuple[list[Any], Any]:
        """Copies of the individuals of `sampling` that are evaluated, and the other designs."""
        sample = self.sampling
        if sample is None or isinstance(sample, str):
            return [], []
        if callable(sample):
            size = self.pop_size or self._generation_size
            sample = sample(self.problem, size, random_state=self.random_state, algorithm=self)
        if not isinstance(sample, Population):
            flat = np.ndim(sample) == 1 and not any(isinstance(one, dict) for one in sample)
            sample = Population.new(X=[sample] if flat else sample)
        problem = self.problem
        widths = {"F": problem.n_obj, "G": problem.n_ieq_constr, "H": problem.n_eq_constr}
        needed = {name for name, width in widths.items() if width}
        evaluated = np.array([needed <= individual.evaluated for individual in sample], dtype=bool)
        x = variables.checked("sampling", [individual.X for individual in sample[~evaluated]])
        return copy.deepcopy(list(sample[evaluated])), x

    def _budget(self, generation_size: float) -> int | None:
        """The evaluations that the run may make, if that is known."""
        limit = min(
            evaluation_limit(self.termination, generation_size, self._spent_elsewhere),
            vars(self).get("max_evals") or math.inf,
        )
        return None if limit == math.inf else max(math.ceil(limit), 1)

    def _update_budget(self) -> None:
        """Follow a changed termination, and go on for as long as pymoo does."""
        core, budget = self._exchange.core, self._budget(self._generation_size)
        if budget is None or core.n_evals >= budget:
            budget = core.max_evals * (2 if core.n_evals >= core.max_evals else 1)
        budget = min(budget, vars(self).get("max_evals") or budget)
        if budget != core.max_evals:
            core.max_evals = max(budget, self._exchange.committed)

    def _ask(self) -> Any:
        self._update_budget()
        infills = self._exchange.ask(self._batch_size(), self._generation_size)
        if callable(self.repair) and len(infills):
            return self.repair(
                self.problem, infills, random_state=self.random_state, algorithm=self
            )
        return infills

    def _batch_size(self) -> int | None:
        parallel = self.problem.elementwise and not isinstance(
            self.problem.elementwise_runner, LoopedElementwiseEvaluation
        )
        if parallel and self.n_offsprings is None and "pop_size" not in self._keywords.of_core:
            return min(_PARALLEL_BATCH, self._generation_size)
        size: int | None = self.n_offsprings
        return size

    def _learn(self, individuals: list[Any]) -> None:
        exchange, evaluator = self._exchange, self.evaluator
        if not individuals:  # the budget is tied up in individuals that never came back
            exchange.cancel()
            return
        exchange.tell(self.problem, individuals)
        self._generation += individuals
        if not self.is_initialized:
            _warn_of_unset_constraints(individuals)
        # External evaluation, and pymoo's constraint wrappers, bypass the evaluator's count.
        told = exchange.core.n_evals
        surplus = evaluator.n_eval - told - len(exchange.in_flight)
        self._spent_elsewhere = max(self._spent_elsewhere, surplus)
        evaluator.n_eval = max(evaluator.n_eval, told + self._spent_elsewhere)

    def _core_has_ended(self) -> bool:
        """A spent budget ends the run only if it is `max_evals`; otherwise pymoo decides."""
        core = self._exchange.core
        if core.n_evals >= core.max_evals:
            return core.n_evals >= (vars(self).get("max_evals") or math.inf)
        return core.done

    def _generation_is_over(self) -> bool:
        told = self._exchange.core.n_evals
        return bool(
            told >= self._closed + self._generation_size
            or told >= (self._budget(self._generation_size) or math.inf)
            or self.termination.force_termination
            or time.time() - self.start_time >= time_limit(self.termination)
        )


def _warn_of_unset_constraints(individuals: list[Any]) -> None:
    for name in "GH":
        values = np.array([individual.get(name) for individual in individuals])
        if values.size and np.isposinf(values).all():
            warnings.warn(
                f"{name} is inf throughout the first batch, which is how pymoo fills in an output "
                f"that was not set; does the evaluation set {name}?",
                stacklevel=4,
            )
