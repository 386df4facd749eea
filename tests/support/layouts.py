"""A known table of girders, written in a layout that a seed picks."""

import csv
import random
from fractions import Fraction
from itertools import groupby

from support.workbooks import Book, Error, Formula, Superscript

MM_PER = {"mm": 1, "cm": 10, "in": 25.4}
SCALES = MM_PER | {"MPa": 1, "N/mm²": 1, "ksi": 6.894757293168, "kN": 1, "kips": 4.4482216152605}
UNITS = {"mm": ["mm", "mm", "cm", "in"], "mpa": ["MPa", "N/mm²", "ksi"], "kn": ["kN", "kips"]}
# Field: its names alone, its group, and its name within that group.
NAMES = {
    "programme": (["Lab", "programme"], "", "Lab"),
    "specimen_id": (["Specimen", "ID"], "", "Specimen"),
    "load_case": (["Load case", "case"], "", "Case"),
    "web_depth_mm": (["hw", "$h_w$", "Web depth"], "Web", "h"),
    "web_thickness_mm": (["tw", "$t_{w}$", "Web thickness"], "Web", "t"),
    "web_yield_mpa": (["fyw", r"$\sigma_{yw}$", "Fy"], "Web", "fy"),
    "flange_width_mm": (["bf", r"$b_\mathrm{f}$"], "Flange", "b"),
    "flange_thickness_mm": (["tf", "t_f"], "Flange", "t"),
    "flange_yield_mpa": (["fyf", "$f_{yf}$"], "Flange", "fy"),
    "panel_length_mm": (["a", "Stiffener spacing"], "Set-up", "a"),
    "bearing_length_mm": (["ss", "N", "lb"], "Set-up", "ss"),
    "failure_load_kn": (["Pu", "$F_{exp}$", "Ultimate load"], "Test", "Pu"),
}
RATIOS = {"panel_length_mm": "a/hw", "bearing_length_mm": "ss/hw"}
CASES = {"interior": ["interior", "IOF"], "end": ["End", "EOF"], "opposite": ["opposite", "ITF"]}
DAMAGE = ["?", "see note", "12/13", "3..4", Error("#REF!"), Formula("A1*2")]


def generate_girders(rng):
    """Lengths are sixteenths of an inch, so that they can be written as fractions."""

    def choose_sixteenths(*choices):
        return rng.choice(choices) * 25.4 / 16

    prefix = rng.choice(["G", "Girder ", "SD-", "B", "0", "MAX "])
    first_lab = rng.randint(1, 3)
    return [
        {
            "programme": "Lab North" if number < first_lab else "South",
            "specimen_id": f"{prefix}{number + 1}",
            "load_case": rng.choice(list(CASES)),
            "web_depth_mm": choose_sixteenths(384, 500),
            "web_thickness_mm": choose_sixteenths(3, 4, 5),
            "web_yield_mpa": rng.choice([340, 352.5]),
            "flange_width_mm": choose_sixteenths(128, 152),
            "flange_thickness_mm": choose_sixteenths(8, 11),
            "flange_yield_mpa": rng.choice([310, 460]),
            "panel_length_mm": rng.choice(
                [None, choose_sixteenths(600, 750), choose_sixteenths(600)]
            ),
            "bearing_length_mm": choose_sixteenths(56, 64),
            "failure_load_kn": rng.randint(2000, 15000) / 10,
        }
        for number in range(rng.randint(1, 6))
    ]


class RandomLayout:
    """Each choice is independent, so that the kinds meet in every combination."""

    def __init__(self, seed, formats=("csv", "csv", "csv", "xlsx", "xls", "ods")):
        self.rng = rng = random.Random(seed)
        self.girders = generate_girders(rng)
        self.format = rng.choice(formats)
        self.delimiter = rng.choice(",;\t") if self.format == "csv" else ""
        self.mark = "," if self.delimiter == ";" else "."
        self.tiered = rng.random() < 0.4
        self.units_in = rng.choice(["header", "header", "row", "cells", "columns"])
        self.merges = []

    def save(self, directory, damaged=False):
        rng = self.rng
        columns = [column for field in self._order_fields() for column in self._make_columns(field)]
        depth = 1 + self.tiered + (self.units_in == "row")
        rows = [list(row) for row in zip(*columns, strict=True)]
        if self.tiered:
            self._make_group(rows[0])
        if damaged:
            row, column = rng.randrange(depth, len(rows)), rng.randrange(len(columns))
            labels = [rows[level][column] for level in range(depth)]
            if not {*labels} & {"Lab", "programme", "Specimen", "ID"}:
                rows[row][column] = rng.choice(DAMAGE)
        rows += self._make_statistics(rows[depth:])
        if rng.random() < 0.25:
            rows = [list(row) for row in zip(*rows, strict=True)]
            self.merges = [
                (left, top, correct_count, bottom)
                for top, left, bottom, correct_count in self.merges
            ]
        title = rng.choice([[], [["Table 3. Web and flange data"]], [["Tests", "2026"], [""]]])
        rows = title + rows + rng.choice([[], [[""], ["* Test stopped early"]], [["Note: peaks"]]])
        path = directory / f"tests.{self.format}"
        if self.format != "csv":
            down = len(title)
            merges = [
                (t + down, left, b + down, correct_count)
                for t, left, b, correct_count in self.merges
            ]
            return Book(rows, merges).save(path)
        with path.open("w", newline="", encoding="utf-8") as stream:
            csv.writer(stream, delimiter=self.delimiter).writerows(
                [self._format_text(cell) for cell in row] for row in rows
            )
        return path

    def _order_fields(self):
        self.written = 0
        blocks = [list(names) for _, names in groupby(NAMES, lambda name: NAMES[name][1])]
        self.rng.shuffle(rest := blocks[1:])
        for block in (blocks[0], *rest):
            self.rng.shuffle(block)
            yield from block

    def _make_columns(self, field):
        """A field's column from the top, and perhaps one for its unit."""
        rng = self.rng
        names, group, short = NAMES[field]
        name = short if self.tiered else rng.choice(names)
        values, unit, row_units = [girder[field] for girder in self.girders], "", []
        if field in RATIOS and rng.random() < 0.3:
            depths = (girder["web_depth_mm"] for girder in self.girders)
            name = RATIOS[field]
            values = [v / depth if v else "" for v, depth in zip(values, depths, strict=True)]
        elif group:
            choices = UNITS[field.rpartition("_")[2]]
            unit = rng.choice(choices)
            mixed = self.units_in in ("cells", "columns")
            row_units = [rng.choice(choices) if mixed else unit for _ in values]
            values = list(map(self._format_number, values, row_units, strict=True))
        elif field == "load_case":
            values = list(map({c: rng.choice(CASES[c]) for c in CASES}.get, values))
        if unit and self.units_in == "header":
            name = rng.choice(["{} [{}]", "{} ({})"]).format(name, unit)
        head = [group] * self.tiered + [name] + [unit] * (self.units_in == "row")
        if field not in ("specimen_id", "failure_load_kn") and self.units_in != "columns":
            values = self._blank_repeats(values, len(head), is_label=not group)
        columns = [head + values]
        if unit and self.units_in == "columns":
            title = "Unit" if self.tiered else rng.choice(["Unit", f"{name}_units"])
            columns.append([group] * self.tiered + [title, *row_units])
        self.written += len(columns)
        return columns

    def _format_number(self, value, unit):
        if value is None:
            return self.rng.choice(["", "-"])
        number = float(f"{value / SCALES[unit]:.12g}")
        if unit == "in" and number % 1 and self.rng.random() < 0.6:
            number = f"{int(number) or ''} {Fraction(number % 1).limit_denominator(16)}".strip()
        if self.units_in == "cells":
            number = f"{self._format_text(number)} {unit}"
        if self.rng.random() < 0.05:
            return Superscript(self._format_text(number), self.rng.choice("12a*"))
        return number

    def _blank_repeats(self, values, top, is_label):
        ways = ["typed", "typed", "ditto", "once" if is_label else "typed", "merged"]
        way, row = self.rng.choice(ways[: 4 if self.format == "csv" else 5]), top
        written = []
        for value, run in groupby(values):
            count = len(list(run))
            repeat = {"typed": value, "ditto": self.rng.choice(['"', "do.", "〃"])}.get(way, "")
            written += [value] + [repeat] * (count - 1)
            if way == "merged" and count > 1:
                self.merges.append((row, self.written, row + count - 1, self.written))
            row += count
        return written

    def _make_group(self, row):
        """Name each group once, merged over its columns if the format can."""
        left = 0
        for name, run in groupby(list(row)):
            count = len(list(run))
            row[left + 1 : left + count] = [""] * (count - 1)
            if name and count > 1 and self.format != "csv":
                self.merges.append((0, left, 0, left + count - 1))
            left += count

    def _make_statistics(self, body):
        labels = self.rng.choice([[], [], ["Mean"], ["Average", "COV", "Max"]])
        last = [cell if isinstance(cell, float) else "" for cell in body[-1]]
        return [[label, *[""] * (len(last) - 2), last[-1]] for label in labels]

    def _format_text(self, cell):
        if isinstance(cell, Superscript):
            return cell.base + cell.mark.translate(str.maketrans("12a", "¹²ᵃ"))
        if isinstance(cell, Error | Formula):
            return getattr(cell, "code", "=A1*2")
        return f"{cell:.12g}".replace(".", self.mark) if isinstance(cell, float) else cell
