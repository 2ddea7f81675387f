"""`python -m debinning`."""

from debinning.app.cli import main

if __name__ == "__main__":
    main()
