"""`python -m sweep`, which job scripts use because it does not depend on PATH."""

from sweep.cli import main

if __name__ == "__main__":
    main(prog_name="sweep")
