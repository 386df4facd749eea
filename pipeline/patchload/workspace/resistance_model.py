"""Find the resistance model that is current for a study."""

import hashlib

from patchload import __version__
from patchload.analysis.resistance_model.model import ResistanceModel
from patchload.analysis.resistance_model.storage import (
    BUNDLED_MODEL_PATH,
    MODEL_PATH,
    load_bundled_model,
    load_model,
)
from patchload.workspace.storage import RAW
from patchload.workspace.study import Study

SOURCE_HASH_PATH = MODEL_PATH.with_name("sources.sha256")
"""Holds ``hash_model_sources`` of the study at the time that its model was stored."""
BUNDLED_HASH_PATH = BUNDLED_MODEL_PATH.with_suffix(".sha256")
"""Holds ``hash_model_inputs`` of the archive that the bundled model was fitted to."""


def load_current_model(study: Study | None) -> ResistanceModel:
    """Return the model of ``study``, or the bundled model outside a study.

    If the stored model is missing or stale, and the study's inputs are not those of the bundled
    model, the model is fitted in memory and nothing is written.
    """
    if study is None or not study.is_study:
        return load_bundled_model()
    model_path, hash_path = study.directory / MODEL_PATH, study.directory / SOURCE_HASH_PATH
    is_stored = model_path.is_file() and hash_path.is_file()
    if is_stored and hash_path.read_text() == hash_model_sources(study):
        return load_model(model_path)
    if hash_model_inputs(study) == BUNDLED_HASH_PATH.read_text():
        return load_bundled_model()

    from patchload.analysis.resistance_model.training import fit_model

    return fit_model(study.specimens, study.settings.statistics)


def hash_model_sources(study: Study) -> str:
    """Return a digest of the inputs, the release and the code that a study's model is from."""
    digest = hashlib.sha256(f"{__version__} {hash_model_inputs(study)}".encode())
    for path in (BUNDLED_MODEL_PATH, *sorted(BUNDLED_MODEL_PATH.parent.glob("*.py"))):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def hash_model_inputs(study: Study) -> str:
    """Return a digest of the campaigns and the settings that a study's model is fitted to."""
    sections, raw_directory = study.settings.read_sections(), study.directory / RAW
    digest = hashlib.sha256(repr([sections.get("archive"), sections.get("statistics")]).encode())
    files = {
        path.relative_to(raw_directory).as_posix(): path
        for path in raw_directory.rglob("*", recurse_symlinks=True)
        if path.is_file()
    }
    for name, path in sorted(files.items()):
        digest.update(name.encode() + hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()
