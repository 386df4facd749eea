"""``python -m patchload`` is the ``patchload`` command."""

from patchload.cli.main import main

if __name__ == "__main__":
    main()
