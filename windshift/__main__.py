"""`python -m windshift` is the same program as the command `windshift`."""

from simulator.cli import main

if __name__ == "__main__":
    main()
