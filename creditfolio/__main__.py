"""`python -m creditfolio`."""

from creditfolio.cli.app import main

main()
