"""Rewrite the generated part of each page from the code and the built results: ``make docs``.

With ``--check`` it writes nothing, and fails if a page is stale.
"""

import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

from patchload.formulas.expressions.symbols import SYMBOLS
from patchload.formulas.registry import get_catalogue
from patchload.report.blocks import read_findings
from patchload.report.brief import read_svg_without_links
from patchload.report.calibration_text import RECOMMENDATION_RULE
from patchload.report.figures.overview import BETA_FIGURE
from patchload.schema.fields import COMPUTED, FIELDS

ROOT = Path(__file__).resolve().parents[1]
PICTURE = "docs/images/reliability.svg"
_BLOCK = re.compile(r"(?<=<!-- generated -->\n).*?(?=<!-- end -->)", re.S)


def build_reference_blocks() -> dict[str, str]:
    """Return the generated block of each page that follows from the code alone."""
    fields = [
        (
            f"`{f.name}`" + " (required)" * f.required,
            f.symbols[0] if f.symbols else "",
            f.meaning,
            f"{f.low:g} to {f.high:g}" if f.unit else ", ".join(f.choices),
        )
        for f in FIELDS.values()
        if f.name not in COMPUTED
    ]
    symbols = [
        (", ".join(f"`{s}`" for s in SYMBOLS if SYMBOLS[s] == name), FIELDS[name].meaning)
        for name in dict.fromkeys(SYMBOLS.values())
    ]
    formulas = [
        (
            f"`{f.id}`" + f" ({f.kind})" * (f.kind != "strength"),
            f.source,
            ", ".join(f.load_cases),
            "; ".join(map(str, f.limits)),
        )
        for f in get_catalogue().values()
    ]
    return {
        "docs/adding-a-campaign.md": _format_table(["Field", "Symbol", "Meaning", "Range"], fields),
        "docs/clauses.md": _format_table(["Symbol", "Meaning"], symbols),
        "docs/formulas.md": _format_table(["Id", "Source", "Loads", "Valid for"], formulas),
    }


def build_result_blocks() -> dict[str, str]:
    """Return the generated block of each page that quotes results."""
    tally = _load_table("reproduce/tally").groupby(["campaign", "table"], sort=False).sum()
    by_chance = _load_table("reproduce/placebo").set_index(["campaign", "table"]).by_chance
    audit = [
        (
            *key,
            r.n,
            r.match,
            r.explained,
            f"{by_chance.get(key, 0):.1f}",
            r.unexplained,
            f"{1 - r.unexplained / r.n:.0%}",
        )
        for key, r in tally.iterrows()
    ]
    verdicts = ["Match", "Explained", "By chance", "Unexplained", "Accounted for"]
    return {
        "README.md": format_findings(ROOT / "reports"),
        "docs/data.md": _format_table(["Source", "Table", "Values", *verdicts], audit),
    }


def format_findings(report_directory: Path) -> str:
    """Return the README's findings: the picture and the sentences of a report's first page."""
    *recommendations, accuracy = read_findings(report_directory)
    picture = f"![Each code's reliability index β against its target]({PICTURE})"
    items = "".join(f"- **{each.topic}.** {each.sentence}\n" for each in recommendations)
    model = f"**{accuracy.topic}.** {accuracy.sentence}"
    return f"{picture}\n\n{items}\n{RECOMMENDATION_RULE}\n\n{model}\n"


def _load_table(name: str) -> pd.DataFrame:
    return pd.read_parquet(ROOT / f"data/processed/{name}.parquet")


def _format_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


def replace_block(page: str, block: str) -> str:
    """Return the text of ``page`` with ``block`` as its generated part."""
    before, after = _BLOCK.split((ROOT / page).read_text(encoding="utf-8"))
    return before + block + after


def main() -> None:
    """Write every generated file or, with ``--check``, exit with an error at a stale one."""
    blocks = build_reference_blocks() | build_result_blocks()
    files = {page: replace_block(page, block) for page, block in blocks.items()}
    files[PICTURE] = read_svg_without_links(ROOT / f"reports/figures/{BETA_FIGURE}.svg")
    for name, text in files.items():
        path = ROOT / name
        if "--check" not in sys.argv:
            path.parent.mkdir(exist_ok=True)
            path.write_text(text, encoding="utf-8", newline="\n")
        elif not path.exists() or text != path.read_text(encoding="utf-8"):
            sys.exit(f"{name} is stale. Run 'make docs', and commit it.")


if __name__ == "__main__":
    main()
