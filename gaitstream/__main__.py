"""`python -m gaitstream`, for when the command is not on the PATH."""

from gaitstream.cli.main import main

if __name__ == "__main__":
    main()
