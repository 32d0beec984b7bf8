"""python -m hwr_trainer is hwr-train."""

from hwr_trainer.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
