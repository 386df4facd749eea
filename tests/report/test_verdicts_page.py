"""The pages of the verdicts and of the resistance model quote the stored tables."""

import numpy as np

from support.pages import read_published_table, read_visible_text


def test_every_scope_has_its_verdicts_and_each_note_is_shown(built):
    verdicts = read_published_table(built, "verdicts").dropna(subset="beta")
    text = read_visible_text(built / "reports/verdicts.html")
    assert set(verdicts.scope) == {"all", "practical", "rolled"}
    for row in verdicts.itertuples():
        assert f"{row.verdict} {row.beta:z.1f} (".replace("-", "−") in text
        assert not row.n or f"{row.below_design} of {row.n}" in text
    assert all(note in text for note in verdicts.query("scope == 'all'").note.dropna())


def test_the_models_accuracy_follows_from_its_published_predictions(built):
    tests = read_published_table(built, "model-validation").dropna(subset="median_kn")
    tests = tests[tests.role == "fit"]
    error = np.sqrt(np.mean(np.log(tests.failure_load_kn / tests.median_kn) ** 2))
    coverage = tests.failure_load_kn.between(tests.lower_kn, tests.upper_kn).mean()
    for name in ("index.html", "pages/model.html"):
        sentence = read_visible_text(built / "reports" / name).partition(f"On {len(tests)} tests")[
            2
        ]
        assert f"{error:.2f}" in sentence[:150] and f"{coverage:.0%}" in sentence[:150]
