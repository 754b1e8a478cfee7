"""Lists as Python, numpy, pandas, R, MATLAB and Mathematica print them, reduced to their numbers.

Every line keeps its place, so that messages can name it.
"""

from __future__ import annotations

import re

from compare.files.text import Text, is_comment

_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_ASSIGNED = r"(?:(?:Out\[\d+\](?://\w+)?[=:]|[A-Za-z_][\w.]*\s*(?:=|<-))\s*)?"
_OPENING = re.compile(rf"\A\s*{_ASSIGNED}(?:(?:np\.|numpy\.)?array\(|c(?=\())?(?=[\[{{(])")
_SPELLINGS = (
    (r"(?:np|numpy)\.(?:float|int)\d+\(([^()]*)\)|Decimal\('([^']*)'\)", r"\1\2"),
    (r"Fraction\((\d+), *(\d+)\)", r"\1/\2"),
    (r"(?<=[\d.])``?[\d.]*", ""),
    (r"(?<=[\d.])\*\^", "e"),
    (r"Sqrt\[([^\[\]]*)\]", r"sqrt(\1)"),
)


def unwrap(text: Text) -> None:
    """Rewrite the lines of `text`, and set `is_flat` where the notation shows that they are one list."""
    source = "\n".join("" if re.match(r"\s*%(?!\s*[,;\t])", line) else line for line in text.lines)
    source = re.sub(r"(?s)\(\*.*?\*\)", lambda comment: "\n" * comment.group().count("\n"), source)
    for pattern, plain in _SPELLINGS:
        source = re.sub(pattern, plain, source)
    text.lines = source.split("\n")
    for number, line in enumerate(text.lines, 1):
        if not is_comment(line) and re.search(
            r"[\d.],? +(\.\.\.|…),? +\S|^\s*(\.\.\.?\s*)+$|<<\d+>>|reached getOption", line
        ):
            raise text.error(number, "the list was printed with values left out; save it to a file instead")
        if re.fullmatch(r"\s*(Name: .*, )?(Length: \d+, )?dtype: \w+\s*|\[\d+ rows x \d+ columns\]\s*", line):
            text.lines[number - 1] = ""
    if not (_r_console(text) or _matlab_console(text)):
        _bracketed(text)


def _r_console(text: Text) -> bool:
    lines = [line for line in text.lines if line.strip() and not is_comment(line)]
    if not lines or not all(re.match(r"\s*\[\d+\] +\S", line) for line in lines):
        return False
    text.lines, text.is_flat = [re.sub(r"^\s*\[\d+\]", "", line) for line in text.lines], True
    return True


def _matlab_console(text: Text) -> bool:
    """A name and =, a common factor such as 1.0e-03 *, and headings such as Columns 1 through 6."""
    factor, found = "", False
    for n, line in enumerate(text.lines):
        if scale := re.fullmatch(rf"\s*({_NUMBER}) \*\s*", line):
            factor, text.lines[n], found = f"*{scale.group(1)}", "", True
            text.notice(f"every number was multiplied by the factor on line {n + 1}")
        elif re.fullmatch(r"\s*Columns? \d+(?: (?:through|and) \d+)?:?\s*", line):
            text.lines[n], text.is_flat, found = "", True, True
        elif factor:
            text.lines[n] = re.sub(_NUMBER, lambda number, factor=factor: number.group() + factor, line)  # type: ignore[misc]
    return found


def _bracketed(text: Text) -> None:
    source = "\n".join("" if is_comment(line) else line for line in text.lines)
    opening = _OPENING.match(source)
    body = (
        re.fullmatch(r"(?s)[\[{(](.*?)[\]})](?:,\s*(?:shape|dtype)=[^\n]*)?\)?'?;?\s*", source[opening.end() :])
        if opening
        else None
    )
    if opening is None or body is None:
        return
    inside = body.group(1)
    if source[opening.end()] == "(" and "array(" not in opening.group():
        inside = source[opening.end() + 1 : source.rfind(")")]
        if "," not in inside or inside.count("(") != inside.count(")") or inside.find(")") < inside.find("("):
            return  # A rate that begins with a bracket.
    inside = re.sub(r"\.\.\.(?=\s*\n)|(?<=\d)L\b", "", inside)  # MATLAB's continuations, and R's integers.
    rows = re.findall(r"[\[{]([^\[\]{}]*)[\]}]", inside) or [row for row in inside.split(";") if row.strip()]
    cells = [_cells(row) for row in rows]
    before = "\n" * opening.group().count("\n")
    if len(cells) > 1 and max(map(len, cells)) > 1:
        text.lines = (before + "\n".join("\t".join(row) for row in cells)).split("\n")
    else:
        flat = re.sub(r"[\[\]{};]", " ", inside)
        text.lines, text.is_flat = ["\t".join(_cells(line)) for line in (before + flat).split("\n")], True


def _cells(row: str) -> list[str]:
    row = re.sub(r"\s*([*/^])\s*|(?<=[\d)])\s+([+-])\s+", r"\1\2", row.strip().strip(","))
    return [cell.strip("'\"") for cell in re.split(r"\s*,\s*|\s+", row.strip())] if row.strip() else []
