"""`python -m raviz`."""

from raviz.cli import main

if __name__ == "__main__":
    main()
