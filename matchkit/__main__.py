"""Start the `matchkit` command, or say which extra it needs."""

import sys

from matchkit.extras import MissingExtraError, require


def main() -> None:
    try:
        require("typer", "the matchkit command")
    except MissingExtraError as error:
        sys.exit(f"error: {error}")
    from matchkit import cli

    cli.main()


if __name__ == "__main__":
    main()
