"""`python -m tracker_cli` is the faintrack command."""

from tracker_cli.main import main

if __name__ == "__main__":
    main()
