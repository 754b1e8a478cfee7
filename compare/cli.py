"""`python -m compare.cli` was released, so it stays as another name for `python -m hextasep`."""

from hextasep.cli import app, main, script

__all__ = ["app", "main", "script"]

if __name__ == "__main__":
    raise SystemExit(script())
