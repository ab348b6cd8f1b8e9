"""Run the command line as ``python -m skfda_robust``."""

from skfda_robust._cli.commands import main

if __name__ == "__main__":
    raise SystemExit(main())
