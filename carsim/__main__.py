"""Run the command line with `python -m carsim`."""

from carsim.cli import main

if __name__ == "__main__":
    main()
