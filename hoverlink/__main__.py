"""`python -m hoverlink`."""

from hoverlink.cli import main

if __name__ == "__main__":
    main()
