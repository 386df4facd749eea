"""LaTeX tables for a paper, written by pandas' ``Styler``."""

import re
import unicodedata
from pathlib import Path

import numpy as np
import pandas as pd
from pylatexenc.latexencode import (
    RULE_DICT,
    UnicodeToLatexConversionRule,
    UnicodeToLatexEncoder,
    get_builtin_uni2latex_dict,
)

_OPENING = r"""% Needs \usepackage{booktabs,longtable}
\begingroup\footnotesize\setlength{\tabcolsep}{3pt}
"""
_RAGGED_RIGHT = r"\rightskip=0pt plus 1fil\relax "
r"""Unlike ``\raggedright``, it leaves the ``\\`` that ends a row unchanged."""
_MAX_UNWRAPPED_LENGTH = 16
_WRAPPED_WIDTH = 0.36
"""The fraction of the line's width that the columns of long text share."""
_SUPPORTED_CHARACTER = re.compile(
    r"(?![«»ÐÞðþĄąĐđĘęĮįŉŊŋŲų])[\x00-\u017fΑ-Ωα-ω⁰-₉–—‘’“”…‰′−√∞≈≠≤≥→]"
)
"""The characters whose commands need no package and no other font encoding."""
_COMMANDS = {
    code: command
    for code, command in get_builtin_uni2latex_dict().items()
    if _SUPPORTED_CHARACTER.match(chr(code))
}
_COMMANDS |= {
    ord(letter): rf"\textsubscript{{{unicodedata.normalize('NFKC', letter)}}}"
    for letter in "ₐₑₒₓₕₖₗₘₙₚₛₜ"
}
_ENCODER = UnicodeToLatexEncoder(
    conversion_rules=[UnicodeToLatexConversionRule(RULE_DICT, _COMMANDS)],
    unknown_char_policy=lambda character: rf"\allowbreak[U+{ord(character):04X}]",
    unknown_char_warning=False,
)


def escape_latex(text: object) -> str:
    """Return ``text`` for pdfLaTeX. A character that it cannot typeset becomes its code point."""
    escaped = str(_ENCODER.unicode_to_latex(" ".join(str(text).split())))
    # At the start of a row, these would be read as options of the previous row's line break.
    return "{}" + escaped if escaped.startswith(("[", "*")) else escaped


def write_latex(table: pd.DataFrame, caption: str, path: Path, decimals: int = 2) -> None:
    """Write ``table`` as a ``longtable`` with ``booktabs`` rules, in which long text wraps."""
    styler = table.style.hide().format(precision=decimals, na_rep="--")
    styler.format_index(escape_latex, axis="columns")
    alignments = dict.fromkeys(table.columns, "r")
    texts = table.select_dtypes(exclude="number")
    lengths = pd.Series(
        {name: values.astype("str").str.len().max() for name, values in texts.items()}, dtype=float
    )
    weights = np.sqrt(lengths[lengths > _MAX_UNWRAPPED_LENGTH])
    for name in texts:
        if name in weights:
            alignments[name] = (
                rf"p{{{_WRAPPED_WIDTH * weights[name] / weights.sum():.2f}\linewidth}}"
            )
        else:
            alignments[name] = "l"
        prefix = _RAGGED_RIGHT if name in weights else ""
        styler.format(lambda text, prefix=prefix: prefix + escape_latex(text), [name], na_rep="--")
    body = styler.to_latex(
        environment="longtable",
        hrules=True,
        column_format="".join(alignments.values()),
        caption=escape_latex(caption),
    )
    path.write_text(f"{_OPENING}{body}\\endgroup\n", encoding="utf-8", newline="\n")
