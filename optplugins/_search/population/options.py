"""The options that all population methods take, and their presets."""

from typing import Annotated, Literal

from optplugins._core.options import CommonOptions, Within


class PopulationOptions(CommonOptions, total=False):
    pop_size: Annotated[int | None, Within(4, 100_000)]
    handler: Literal["alpha", "penalty", "feasibility"]
    scale_constraints: bool
    alpha_power: Annotated[float, Within(1)]
    repair: Literal["never", "equalities", "always"]
    restart: bool
    updating: Literal["deferred", "immediate"]


PAPER = PopulationOptions(
    scale_constraints=False, alpha_power=2.0, repair="never", restart=False, updating="deferred"
)
TUNED = PopulationOptions(
    handler="alpha",
    scale_constraints=True,
    alpha_power=8.0,
    repair="always",
    restart=True,
    updating="deferred",
)
