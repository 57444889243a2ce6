"""`python -m asymdif` is the command line."""

from asymdif._cli import main

if __name__ == "__main__":
    raise SystemExit(main())
