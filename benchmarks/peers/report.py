"""The table, the per-problem lines and the plot."""

import itertools
from pathlib import Path

from .score import Run, score
from .suites import find

Results = dict[tuple[str, str, str], list[Run]]  # by (solver, suite, budget's name)


def table(results: Results, solvers: list[str], suites: list[str], budgets: list[str]) -> str:
    def figure(solver: str, suite: str, budget: str) -> str:
        runs = results.get((solver, suite, budget))
        return f"{score(runs, find(suite).budgets[budget]):.3f}" if runs else "-"

    rows = [[" / ".join(budgets), *(f"`{suite}`" for suite in suites)], ["---"] * (len(suites) + 1)]
    for solver in solvers:
        cells = (
            " / ".join(
                figure(solver, suite, name) for name in budgets if name in find(suite).budgets
            )
            for suite in suites
        )
        rows.append([f"`{solver}`", *cells])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def per_problem(results: Results) -> str:
    """A line per problem: score, CPU time per evaluation, and each seed's hits and error."""
    lines = []
    for (solver, suite, name), all_runs in results.items():
        budget = find(suite).budgets[name]
        lines.append(
            f"{solver}, {suite}, {name}: {score(all_runs, budget):.3f}, "
            f"{_microseconds(all_runs):.0f} us per evaluation, "
            f"{sum(run.cpu_seconds for run in all_runs):.1f} s in all"
        )
        for problem, group in itertools.groupby(all_runs, key=lambda run: run.problem):
            runs = list(group)
            seeds = " | ".join(_hits_and_error(run, budget) for run in runs)
            lines.append(
                f"{problem:>4} n={runs[0].n:<2} {score(runs, budget):.2f} "
                f"{_microseconds(runs):5.0f}us  {seeds}"
            )
        lines.append("")
    return "\n".join(lines)


def _microseconds(runs: list[Run]) -> float:
    return 1e6 * sum(run.cpu_seconds for run in runs) / max(1, sum(run.n_evals for run in runs))


def _hits_and_error(run: Run, budget: int) -> str:
    hits = " ".join(str(hit or "-") for hit in run.hits(budget))
    return f"{hits} ({run.error(budget):.0e})" if run.targets else f"{run.share(budget):.3f}"


def plot(results: Results, solvers: list[str], suites: list[str], path: Path) -> None:
    """Lines follow each solver's longest runs; dots mark its score at each budget."""
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    figure = Figure(figsize=(1 + 3.6 * len(suites), 4.2), layout="constrained")
    panels = figure.subplots(1, len(suites), sharex=True, sharey=True, squeeze=False)[0]
    for panel, suite in zip(panels, suites, strict=True):
        for index, solver in enumerate(solvers):
            cells = {
                budget: results[solver, suite, name]
                for name, budget in find(suite).budgets.items()
                if (solver, suite, name) in results
            }
            if cells:
                panel.step(*_curve(cells[max(cells)], max(cells)), where="post", color=f"C{index}")
                scores = [score(runs, budget) for budget, runs in cells.items()]
                panel.plot(list(cells), scores, "o", color=f"C{index}", markersize=4)
        panel.set(title=suite, xscale="log", xlabel="evaluations / (n + 1)", ylim=(0, 1))
        panel.grid(alpha=0.3)
    panels[0].set_xlim(left=1)
    panels[0].set_ylabel("share of targets reached")
    handles = [Line2D([], [], color=f"C{i}", label=solver) for i, solver in enumerate(solvers)]
    figure.legend(handles=handles, loc="outside lower center", ncols=3 * len(suites), frameon=False)
    figure.savefig(path, dpi=110)


def _curve(runs: list[Run], budget: int) -> tuple[list[float], list[float]]:
    costs = sorted(hit / (run.n + 1) for run in runs for hit in run.hits(budget) if hit)
    total = sum(len(run.targets) for run in runs)
    shares = [reached / max(total, 1) for reached in range(len(costs) + 1)]
    return [min([1.0, *costs]), *costs, budget], [*shares, shares[-1]]
