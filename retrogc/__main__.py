"""`python -m retrogc`, the same as the `retrogc` command."""

from retrogc.cli import main

main()
