"""All that an adapter may import beside the public names. No host is imported here."""

from optplugins._core.clock import Clock
from optplugins._core.evaluations import LARGEST, Evaluations
from optplugins._core.options import (
    COMMON_DEFAULTS,
    Within,
    checked_number,
    checked_options,
    checked_seed,
    declared,
)
from optplugins._core.parsing import parse_outputs
from optplugins._core.ranking import Rank, largest_excess
from optplugins._core.result import ON_BOUND, remarks_of
from optplugins._core.traps import has_booleans, warn_of_booleans, warn_user
from optplugins._hosts.classes import host_classes, method_name, options_type, refuse, require
from optplugins._hosts.insight import (
    domain_of,
    has_opposites,
    members_behind,
    nearest_allowed,
    pending_inside,
    population_of,
)
from optplugins._hosts.originals import Originals
from optplugins._methods.registry import REGISTRY, method_class
from optplugins._numerics.arrays import Bools, Floats, Ints, as_floats, row_keys
from optplugins._numerics.differences import difference_quotients, forward_offsets, probe_points
from optplugins._numerics.messages import brief, some, unknown_name
from optplugins._numerics.pareto import (
    advantages,
    hypervolume,
    is_nondominated,
    roughly_spread_rows,
    spread_rows,
)
from optplugins._space.designs import parse_designs
from optplugins._space.domain import Domain
from optplugins._space.linear import MOST_LINEAR_VARIABLES
from optplugins._space.space import Space
from optplugins._space.variables import Variable, parse_bounds

__all__ = [
    "COMMON_DEFAULTS",
    "LARGEST",
    "MOST_LINEAR_VARIABLES",
    "ON_BOUND",
    "REGISTRY",
    "Bools",
    "Clock",
    "Domain",
    "Evaluations",
    "Floats",
    "Ints",
    "Originals",
    "Rank",
    "Space",
    "Variable",
    "Within",
    "advantages",
    "as_floats",
    "brief",
    "checked_number",
    "checked_options",
    "checked_seed",
    "declared",
    "difference_quotients",
    "domain_of",
    "forward_offsets",
    "has_booleans",
    "has_opposites",
    "host_classes",
    "hypervolume",
    "is_nondominated",
    "largest_excess",
    "members_behind",
    "method_class",
    "method_name",
    "nearest_allowed",
    "options_type",
    "parse_bounds",
    "parse_designs",
    "parse_outputs",
    "pending_inside",
    "population_of",
    "probe_points",
    "refuse",
    "remarks_of",
    "require",
    "roughly_spread_rows",
    "row_keys",
    "some",
    "spread_rows",
    "unknown_name",
    "warn_of_booleans",
    "warn_user",
]
