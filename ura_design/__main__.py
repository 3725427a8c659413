"""`python -m ura_design`."""

from ura_design.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
