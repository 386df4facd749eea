"""Reading a table that a test has typed, and storing it as ``add`` does."""

import re
import shlex
from dataclasses import replace

import pandas as pd

from patchload.archive.campaign import load_campaign
from patchload.archive.ingestion import adapt_campaign
from patchload.cli.options import build_read_options
from patchload.io.messages import Messages
from patchload.io.specimens.reader import read_specimens
from patchload.schema.derived_fields import get_user_variables
from patchload.schema.fields import NUMERIC
from patchload.workspace import add_campaign

_OPTION = re.compile(r"--(?:column|unit|set|sheet|decimal) (?:'[^']*'|[^\s,;]*[^\s,;.])")


def parse_options(line=""):
    """The options of a command line."""
    words = shlex.split(line)
    given = {}
    for flag, value in zip(words[::2], words[1::2], strict=True):
        given.setdefault(flag, []).append(value)
    lists = (given.get(flag) for flag in ("--column", "--set", "--unit"))
    single = (given.get(flag, [None])[0] for flag in ("--sheet", "--decimal", "--encoding"))
    return build_read_options(*lists, *single)


def read_table_text(directory, text, line=""):
    """Read ``text``, less its indentation, with the options in ``line``."""
    path = directory / "tests.csv"
    path.write_text("".join(f"{row.strip()}\n" for row in text.strip().splitlines()), "utf-8")
    return read_specimens(path, parse_options(line))


def extract_suggested_options(message):
    """The options in a message, as one would paste them."""
    return _OPTION.findall(message)


def assert_stored_alike(file, directory):
    """The campaign that ``add`` writes gives the specimens that were read."""
    original = directory / "original.csv"
    original.touch()
    campaign = add_campaign.NewCampaign(original, file, None)
    add_campaign.write_campaign(campaign, directory / "lab", directory / "previous", Messages())
    written = load_campaign(directory / "lab")
    every_row = written.spec.model_copy(update={"skip_without_load": False})
    stored = adapt_campaign(replace(written, spec=every_row)).specimens
    columns = ["specimen_id", "load_case", "series", "evidence", "assumed", *NUMERIC]
    columns += [
        "material",
        "restraint",
        "exclusion_reason",
        "variables",
        *get_user_variables(file.specimens),
    ]
    pd.testing.assert_frame_equal(
        *(specimens[columns].reset_index(drop=True) for specimens in (stored, file.specimens)),
        rtol=1e-12,
    )
    groups = (pd.factorize(specimens.programme)[0] for specimens in (stored, file.specimens))
    assert list(next(groups)) == list(next(groups))
