"""What an id looks like, where a reader should see a name."""

import re

_ID = re.compile(
    r"\b[a-z][a-z0-9]*(?:_[a-z0-9]+)+\b"  # a formula, a fit, a field or a constant
    r"|\b(?:test|simulation|check)/(?:interior|end|opposite)\b"  # a subset
    r"|\b(?:campaign|programme|series|fabrication|moment)=\S+"
    r"|\b[a-z]+-(?:19|20)\d\d\b"  # a campaign
    r"|\b(?:aisc360|as4100|recommended-[a-z]+)\b"
)


def find_ids(text):
    return set(_ID.findall(text))
