"""`python -m hrecg_daemon` is the `hrecg` command."""

from hrecg_daemon.cli.app import main

if __name__ == "__main__":
    main()
