"""Split a clause that is written on one line into the keys of a proposal."""

import re

from patchload.formulas.expressions import syntax
from patchload.formulas.expressions.syntax import NAME, normalise_name
from patchload.utils.errors import InputError

_DEFINITION = re.compile(rf"({NAME})\s*=(?!=)(.*)", re.DOTALL)
_KEYED_PART = re.compile(r"([a-z_ ]+?)\s*:(.*)", re.DOTALL | re.IGNORECASE)
_SINGLE_VALUE_KEYS = ("bending", "covers", "limit_state", "modulus_mpa", "title", "source")
"""The keys of a proposal that are given once, as in ``bending: plastic``."""


def parse_proposal_keys(line: str) -> dict[str, object]:
    """Split a one-line clause into the keys of a ``Proposal``.

    The resistance is the unnamed statement, or else the term ``P``, or else the only term that no
    other statement uses.

    Args:
        line: Statements separated by semicolons.

    Returns:
        Values by key of ``Proposal``.
    """
    unnamed: list[str] = []
    limits: list[str] = []
    terms: dict[str, str] = {}
    keys: dict[str, str] = {}
    for part in filter(None, map(str.strip, syntax.split_statements(line))):
        if match := _KEYED_PART.fullmatch(part):
            key, text = match[1].lower().replace(" ", "_"), match[2].strip()
            if key in ("limit", "limits"):
                limits.append(text)
            elif key in _SINGLE_VALUE_KEYS:
                _add_once(keys, key, text)
            else:
                raise InputError(
                    f"The clause: '{key}:' is not one of limit, {', '.join(_SINGLE_VALUE_KEYS)}. "
                    "Write a term as 'NAME = ...'."
                )
        elif match := _DEFINITION.fullmatch(part):
            _add_once(terms, normalise_name(match[1]), match[2].strip())
        else:
            unnamed.append(part)
    if len(unnamed) > 1:
        raise InputError(
            f"The clause: '{unnamed[0]}' and '{unnamed[1]}' both have no name, but only the "
            "resistance may. Write a term as 'NAME = ...' and a validity limit as 'limit: ...'."
        )
    expression = unnamed[0] if unnamed else terms.pop(_find_resistance_term(terms, limits))
    covers = {"covers": re.findall(r"\w+", keys["covers"])} if "covers" in keys else {}
    return {"expression": expression, "terms": terms, "limits": limits, **keys, **covers}


def _add_once(given: dict[str, str], name: str, text: str) -> None:
    if name in given:
        raise InputError(f"The clause: gives {name} twice. Keep one.")
    given[name] = text


def _find_resistance_term(terms: dict[str, str], limits: list[str]) -> str:
    used = set(map(normalise_name, re.findall(NAME, " ".join([*terms.values(), *limits]))))
    used |= {name.replace("_", "") for name in used - set(terms)}
    unused = [name for name in terms if name not in used]
    if "P" in unused:
        return "P"
    if len(unused) != 1:
        raise InputError("The clause: it is not clear what the resistance is. Write 'P = ...'.")
    return unused[0]
