"""Run Windshift from a clone. The installed command `windshift` is the same program."""

from simulator.cli import main

if __name__ == "__main__":
    main()
