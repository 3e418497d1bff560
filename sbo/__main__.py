"""`python -m sbo` is the same as `sbo`."""

from sbo.cli import main

main()
