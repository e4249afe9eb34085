"""`python -m homqec`."""

from homqec.cli import main

if __name__ == "__main__":
    main()
