"""Share the results of slow, pure functions between the tests of one process.

Most commands read the same archive and fit the same model. Each cache is keyed by the content of
the arguments, so a test that changes an input still runs the function.
"""

from contextlib import ExitStack, contextmanager
from copy import deepcopy
from dataclasses import replace
from functools import cache
from unittest.mock import patch

import joblib

from patchload.analysis import buckling
from patchload.analysis.reliability import calibrator
from patchload.analysis.resistance_model import inference
from patchload.analysis.southwell import asymptote
from patchload.archive import ingestion
from patchload.utils.errors import InputError
from support.commands import snapshot_directory
from support.studies import BUNDLED

_MAX_POPULATION_COUNT = 12


def memoize(function, compute_key, max_count=None):
    """Return ``function`` with its ``max_count`` most recently used results cached."""
    results = {}

    def call_cached(*arguments, **keywords):
        key = compute_key(*arguments, **keywords)
        result = results.pop(key) if key in results else function(*arguments, **keywords)
        results[key] = result
        if max_count and len(results) > max_count:
            del results[next(iter(results))]
        return result

    return call_cached


def cache_campaign_reader(read_campaign):
    """Read each bundled campaign once for each distinct content, and return copies."""
    outcomes = {}

    def read_cached(directory, *settings):
        if not directory.name.startswith(BUNDLED):
            return read_campaign(directory, *settings)
        key = directory.name, settings, frozenset(snapshot_directory(directory).items())
        if key not in outcomes:
            outcome = read_campaign(directory, *settings)
            if isinstance(outcome, InputError):
                return outcome
            outcomes[key] = outcome
        campaign, adapted = deepcopy(outcomes[key])
        return replace(campaign, directory=directory), adapted

    return read_cached


def compute_population_key(model, load_case, beams, sample_size=None):
    """A population depends on the model's emulator and moments. ``beams`` is itself cached."""
    digest = joblib.hash((model.emulator.runs.to_dict("list"), model.moments))
    return digest, load_case, id(beams), sample_size


def compute_hyperbola_key(load, deflection, free_origin):
    return load.tobytes(), deflection.tobytes(), free_origin


@contextmanager
def cache_slow_functions():
    """Replace the slow functions with their cached versions, for the length of the context."""
    wrappers = [
        (ingestion, "_read_campaign", cache_campaign_reader),
        (buckling, "_solve_ritz_coefficients", cache),
        (asymptote, "fit_hyperbola", lambda f: memoize(f, compute_hyperbola_key)),
        (inference, "fit_posterior", lambda f: memoize(f, lambda *values: joblib.hash(values))),
        (calibrator, "build_design_cases", lambda f: memoize(f, repr)),
        (
            calibrator,
            "BeamPopulation",
            lambda f: memoize(f, compute_population_key, _MAX_POPULATION_COUNT),
        ),
    ]
    with ExitStack() as stack:
        for module, name, wrap in wrappers:
            stack.enter_context(patch.object(module, name, wrap(getattr(module, name))))
        yield
