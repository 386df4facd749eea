from typing import Literal

import pytest
from pydantic import PositiveFloat

from patchload.utils.config import StrictModel, read_yaml, validate_model
from patchload.utils.errors import InputError


class Example(StrictModel):
    units: Literal["si", "us"] = "si"
    cases: tuple[Literal["interior", "end"], ...] = ()
    factors: dict[Literal["dead", "live"], PositiveFloat] | None = None
    bounds: tuple[float, float] = (0, 1)
    resamples: int = 1
    robust: bool = False
    title: str = ""


def test_letter_case_is_ignored_in_a_choice_and_kept_in_a_text():
    given = {"units": "SI", "cases": ["End"], "factors": {"DEAD": 1.2}, "title": "SI"}
    example = validate_model(Example, given | {"robust": True}, "params.yaml")
    assert (example.units, example.cases, example.title) == ("si", ("end",), "SI")
    assert example.factors == {"dead": 1.2} and example.robust


@pytest.mark.parametrize(
    "given", [{"resamples": True}, {"factors": {"dead": True}}, {"bounds": [False, 2]}]
)
def test_true_and_false_are_not_numbers(given):
    with pytest.raises(InputError, match=f"params.yaml, {next(iter(given))}: .*a number"):
        validate_model(Example, given, "params.yaml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_inline_text_may_hold_a_colon_in_any_unicode_encoding(tmp_path, encoding):
    (path := tmp_path / "campaign.yaml").write_bytes("a: {label: Träger 1:2}\r\n".encode(encoding))
    assert read_yaml(path) == {"a": {"label": "Träger 1:2"}}
