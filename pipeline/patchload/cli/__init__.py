"""The ``patchload`` command. Only the command line is public, not these modules."""
