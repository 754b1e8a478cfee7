"""`python -m hextasep`, for where the `hextasep` script is not on the path."""

from hextasep.cli import script

raise SystemExit(script())
