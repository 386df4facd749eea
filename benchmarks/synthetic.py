"""Seeded synthetic specimens for the benchmarks."""

import numpy as np
import pandas as pd


def make_simulations(row_count: int, seed: int = 0) -> pd.DataFrame:
    """Return welded girders of varied proportions, a third of them loaded at an end."""
    rng = np.random.default_rng(seed)
    tw, fy = rng.uniform(4, 16, row_count), rng.uniform(240, 460, row_count)
    hw, tf = tw * rng.uniform(40, 200, row_count), tw * rng.uniform(1.2, 3, row_count)
    is_end = np.arange(row_count) % 3 == 2
    crippling_kn = np.where(is_end, 0.45e-3, 0.9e-3) * tw**2 * np.sqrt(2e5 * fy * tf / tw)
    panel_length_mm = hw * rng.uniform(1, 4, row_count)
    columns = {
        "specimen_id": [f"G{number}" for number in range(1, row_count + 1)],
        "evidence": "simulation",
        "load_case": np.where(is_end, "end", "interior"),
        "fabrication": "welded",
        "web_depth_mm": hw,
        "web_thickness_mm": tw,
        "flange_thickness_mm": tf,
        "flange_width_mm": tf * rng.uniform(10, 25, row_count),
        "bearing_length_mm": hw * rng.uniform(0.05, 0.4, row_count),
        "panel_length_mm": panel_length_mm,
        "span_mm": panel_length_mm,
        "web_yield_mpa": fy,
        "modulus_mpa": 2e5,
        "failure_load_kn": crippling_kn * rng.lognormal(0, 0.1, row_count),
    }
    return pd.DataFrame(columns).round(2)


def make_tests(row_count: int, programme_count: int) -> pd.DataFrame:
    """Return such girders as tests, in programmes whose mean loads differ by 8%."""
    rng = np.random.default_rng(2)
    table = make_simulations(row_count, seed=1)
    programme = rng.integers(programme_count, size=row_count)
    programme_factor = rng.lognormal(0, 0.08, programme_count)[programme]
    return table.assign(
        evidence="test",
        programme=[f"Laboratory {number + 1}" for number in programme],
        failure_load_kn=(table.failure_load_kn * programme_factor).round(2),
    )
