"""The model: sizes, rates, bonds, starts and clocks. The simulator sees nothing else of `theory`."""

from theory.model.conditions import NAMED_STARTS, Clock, Start, check_clock, checked_times, start_profile
from theory.model.errors import ComputationError, InputError, quoted
from theory.model.files import refuse_to_replace, writable_folder
from theory.model.progress import Progress, available_cores
from theory.model.rates import Rate, RateLike
from theory.model.results import JSON_FORMAT, Result, cell_text, digits_text, plain, profile_columns
from theory.model.system import RESERVOIR, Array, System, blocked_link, read_only, whole_number

__all__ = [
    "JSON_FORMAT",
    "NAMED_STARTS",
    "RESERVOIR",
    "Array",
    "Clock",
    "ComputationError",
    "InputError",
    "Progress",
    "Rate",
    "RateLike",
    "Result",
    "Start",
    "System",
    "available_cores",
    "blocked_link",
    "cell_text",
    "check_clock",
    "checked_times",
    "digits_text",
    "plain",
    "profile_columns",
    "quoted",
    "read_only",
    "refuse_to_replace",
    "start_profile",
    "whole_number",
    "writable_folder",
]
