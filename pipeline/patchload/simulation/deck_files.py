"""The directory of input decks that ``simulate --keep`` leaves for the user."""

import hashlib
from pathlib import Path

from patchload.simulation.input_deck import build_ultimate_deck
from patchload.simulation.results import SimulationResults
from patchload.utils.errors import InputError
from patchload.utils.formatting import format_list
from patchload.utils.spreadsheet import write_csv


def require_unedited_decks(directory: Path) -> None:
    """Raise an ``InputError`` if writing decks to ``directory`` could overwrite a user's work."""
    edited = [path.name for path in sorted(directory.glob("row-*.inp")) if _is_edited(path)]
    if edited:
        raise InputError(
            f"--keep {directory}: {format_list(edited, most=5)} would be overwritten, and may hold "
            "your edits. Rename or move what you want to keep, or choose another directory."
        )


def write_decks(results: SimulationResults, directory: Path) -> None:
    """Write a deck for each covered row, named by the row's number, and the index ``decks.csv``.

    Each deck ends where its run ended, and starts with a checksum that reveals later edits.
    """
    require_unedited_decks(directory)
    index = results.build_table().assign(deck="")
    for row, each in enumerate(results.simulations):
        if each.beam:
            index.loc[row, "deck"] = name = f"row-{row + 1:04}.inp"
            stop_mm = max(each.run.travel_mm, default=each.beam.deformation_limit)
            deck = f"** N, mm, MPa. The set BEARING carries {each.beam.load_share:g} of the load.\n"
            deck += build_ultimate_deck(each.beam, each.build_mesh(), each.step_mm, stop_mm)
            content = deck.encode("ascii")
            (directory / name).write_bytes(_format_checksum(content) + b"\n" + content)
    write_csv(index, directory / "decks.csv")


def _format_checksum(content: bytes) -> bytes:
    """Format the comment line that identifies the rest of a deck."""
    return f"** SHA-256 of the lines below: {hashlib.sha256(content).hexdigest()}".encode()


def _is_edited(path: Path) -> bool:
    """Return whether a deck differs from what ``write_decks`` wrote."""
    first_line, _, content = path.read_bytes().partition(b"\n")
    return first_line != _format_checksum(content)
