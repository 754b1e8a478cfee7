"""What the words round a user's numbers say: column headings, and the names of rows."""

from __future__ import annotations

import re
import unicodedata

from theory.support.errors import InputError, quoted

RATE_NAMES = ("rate", "rates", "bond_rate", "bond_rates", "hop_rate", "hopping_rate", "value")
DENSITY_NAMES = ("density", "densities", "rho", "ρ", "occupancy", "occupation", "start", "value")
TIME_NAMES = ("time", "times", "t")
# Headings over the names of sites, and over their numbers.
LABEL_NAMES = ("label", "labels", "node", "vertex", "name")
INDEX_NAMES = ("site", "bond", "link", "index", "l", "ring", "i", "position", "pos", "source", "from", "src", "key")
TARGET_NAMES = ("target", "to", "dst")

_WAITS = r"dwell\w*|wait(ing)?|residence|sojourn|life ?times?|half ?li(fe|ves)|mfpt|tau|τ|durations?|delays?|latency"
_SECONDS = r"[mμun]s|secs?|(milli|micro)?seconds?|minutes?"
# By quantity, the words that announce it.
_WORDS = {
    "rates": r"rates?|speeds?|velocity|frequency|hz",
    "times": rf"{_WAITS}|{_SECONDS}|\w*times?|\w*zeit(en)?|temps|tiempos?|periods?|pauses?|^[dδ]?t$",
    "densities": r"density|densities|rho|ρ|occupancy|occupation",
    "errors": r"errors?|err|std|stderr|uncertainty",
    "currents": r"currents?|flux",
    "lengths": r"lengths?|distances?|costs?",
}
_TOTAL = r"(grand |sub ?)?totale?s?|sum|summe|somme|suma|overall|gesamt|σ|∑"
_SUMMARY = r"mean|average|avg|median|std|stdev|variance|all|count|(min|max)(imum)?"
_END_RATE = r"alpha|beta|α|β|in|out|entry|exit"


def column_name(cell: object) -> str:
    """A header cell without its case, dashes, and any unit in brackets."""
    name = unicodedata.normalize("NFKC", str(cell)).replace("ß", "β").casefold()
    name = re.sub(r"\s*[(\[].*[)\]]$", "", name).strip(" #-'\\$")
    return re.sub(r"[\s_-]+", "_", name)


def check_heading(heading: object, wanted: str, remedy: str, is_title: bool = False) -> None:
    """Refuse numbers whose heading announces another quantity than the `wanted` one.

    A title may speak of anything, so only one that says that they are times counts.
    """
    text = unicodedata.normalize("NFKC", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", str(heading))).casefold()
    said = _quantities(text.strip(' #%,;\t"'))
    is_aside = is_title and not (
        said[:1] == ["times"]
        and (re.search(_WAITS, text) or (not re.search(r"\d|unit", text) and len(text.split()) < 6))
    )
    if said and wanted not in said and not is_aside:
        inverse = "; a rate is 1/time" * ((said[0], wanted) == ("times", "rates"))
        raise InputError(f"{quoted(heading)} says that the numbers are {said[0]}, not {wanted}{inverse}. {remedy}")


def _quantities(text: str) -> list[str]:
    """What a heading may announce. In "time per hop" and "hops per second" only the first part counts."""
    if re.match(r"(log(2|10)?|ln)(?![^\W_])", text):
        return ["logarithms"]
    inverse = re.match(r"(1\s*/|inv(erse)?[\W_])(.*)", text)
    if inverse:
        return [{"rates": "times", "times": "rates"}.get(name, name) for name in _quantities(inverse[3])]
    if re.search(rf"(^|[(\[]|(?<!per)_)(s|{_SECONDS})[)\]]?$", text) and not re.search(r"/|per|inv", text):
        return ["times"]  # The unit settles it.
    numerator = re.split(r"/|(?<![a-z])per(?![a-z])|[^\W\d_]+\s*\^?\s*[-−]1\b", text)[0]
    words = " ".join(re.findall(r"[^\W_]+", numerator))
    return [name for name, pattern in _WORDS.items() if re.search(rf"(?<!\w)(?:{pattern})(?!\w)", words)]


def is_total(cell: object) -> bool:
    return isinstance(cell, str) and bool(re.fullmatch(rf"\W*({_TOTAL})([\W_].*)?", cell.casefold()))


def is_no_place(cell: object) -> bool:
    """Whether a row of this name holds a summary or an end rate, and so no site or bond."""
    pattern = rf"\W*(({_TOTAL}|{_SUMMARY})([\W_].*)?|({_END_RATE})([ _]rate)?\W*)"
    return isinstance(cell, str) and bool(re.fullmatch(pattern, cell.casefold()))
