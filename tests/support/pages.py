"""Read the text and the links of a page of the report."""

import html
import re

import pandas as pd


def read_visible_text(path):
    """Return a page's text, including closed ``details``, but not the tooltips of its figures."""
    markup = path.read_text(encoding="utf-8")
    markup = re.sub(r"<(style|title|script)\b.*?</\1>", "", markup, flags=re.S)
    markup = re.sub(r"</?(?:a|b|strong|code|span)\b[^>]*>", "", markup)
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", markup)).split())


def read_link_targets(path):
    """Return every address that a page links to or loads."""
    addresses = re.findall(r'(?:src|srcset|href)="([^"]*)"', path.read_text(encoding="utf-8"))
    return list(map(html.unescape, addresses))


def read_published_table(study, name):
    """Return ``reports/tables/<name>.csv`` of a built ``study``."""
    return pd.read_csv(study / f"reports/tables/{name}.csv", dtype={"specimen_id": str})
