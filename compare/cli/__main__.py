"""`python -m compare.cli`, for where the `hextasep` script is not on the path."""

from compare.cli import script

raise SystemExit(script())
