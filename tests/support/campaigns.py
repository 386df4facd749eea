"""Campaign directories as a user writes them by hand."""

HEADER = "id,load case,tw [mm],hw [mm],tf [mm],bf [mm],lb [mm],fyw [MPa],Pu [kN]"
GIRDER = "interior,4,500,10,150,50,300"
"""The cells between a row's id and its failure load."""


def write_campaign(raw, name, rows, spec="", more=""):
    """Write a campaign of ``rows``. ``more`` extends the header, and ``spec`` campaign.yaml."""
    (directory := raw / name).mkdir()
    (directory / "tests.csv").write_text("\n".join([HEADER + more, *rows]))
    (directory / "campaign.yaml").write_text(f"format: 1\ntables: {{tests: {{label: T}}}}\n{spec}")
    return directory
