"""The model: sizes, rates, bonds, starts and clocks. It passes on the commonest names of `support` too."""

from theory.model.bonds import RESERVOIR, Bonds, Network, Symmetry
from theory.model.conditions import NAMED_STARTS, USUAL_START, Clock, Start, check_clock, checked_times, start_profile
from theory.model.counting import counted_bonds
from theory.model.judged import Judged
from theory.model.orders import Best, Order
from theory.model.parameters import whole_number
from theory.model.rates import Rate, RateLike
from theory.model.results import (
    JSON_FORMAT,
    Result,
    cell_text,
    digits_text,
    plain,
    profile_columns,
    steady_columns,
    with_error,
)
from theory.model.system import System, blocked_link, is_frozen, network_of, site_density, site_name, symmetry_of
from theory.model.traits import Trait
from theory.support.arrays import Array, read_only
from theory.support.errors import ComputationError, InputError, quoted
from theory.support.files import refuse_to_replace, writable_folder, write_whole
from theory.support.progress import Progress
from theory.support.resources import available_cores
