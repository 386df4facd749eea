"""The studies that earlier releases stored."""

import zipfile

from support.commands import FIXTURES

RELEASES = {directory.name: directory for directory in sorted(FIXTURES.glob("release-*"))}
RELEASE = RELEASES["release-1.0"]


def extract_released_study(release, directory):
    """Extract the study of ``release`` into ``directory``, and return that."""
    with zipfile.ZipFile(RELEASES[release] / "study.zip") as study:
        study.extractall(directory)
    return directory
