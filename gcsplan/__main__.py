"""`python -m gcsplan`."""

from gcsplan.cli.main import main

main(prog_name="gcsplan")
