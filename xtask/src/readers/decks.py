"""Writes random decks, and what OPM's parser reads in them: `decks.py FOLDER SEED COUNT`.

Decks that OPM refuses are drawn again. Permea departs from OPM on purpose in a few cases, which
docs/formats.md lists and which are not drawn.
"""

import fnmatch
import itertools
import json
import math
import random
import sys
from pathlib import Path
from typing import Any

import numpy as np
from opm.io.ecl_state import EclipseState
from opm.io.parser import ParseContext, Parser, action

MILLIDARCY = 9.869232667160128e-16
METRES = {"METRIC": 1.0, "FIELD": 0.3048, "LAB": 0.01}
PERMS = ["PERMX", "PERMY", "PERMZ"]
MULTIPLIERS = ["MULTX", "MULTY", "MULTZ", "MULTX-", "MULTY-", "MULTZ-"]
REGIONS = ["MULTNUM", "FLUXNUM", "OPERNUM"]
# Names that a user may give to a fault, and words that a title or comment may start with.
DECOYS = ["PERMX", "END", "PROPS", "EDIT", "BOX", "RADIAL", "INCLUDE", "MULTZ", "ACTNUM", "NNC"]
REMARKS = ["sand", "in mD", "k/kv ratio", "it's 3*5", "PERMX 5", "see END", "2 layers"]
LINEAR_FORMULAS = ["MULTA", "MULTX", "ADDX", "COPY", "MULTIPLY"]
FORMULAS = [*LINEAR_FORMULAS, "POLY", "MAXLIM", "MINLIM", "MULTP", "ABS", "SLOG"]
# Of a pore volume, these could make NaN.
SINGULAR_FORMULAS = ["LOG10", "LOGE", "INV"]
ON_BOXES = ["EQUALS", "MULTIPLY", "ADD", "COPY", "MINVALUE", "MAXVALUE", "OPERATE"]
ON_REGIONS = ["EQUALREG", "ADDREG", "MULTIREG", "COPYREG", "OPERATER"]
MISSING_PHYSICS = {
    "MULTZ": ["MULTIPLY", "MULTZ 0.5 /", "/"],
    "MULTX-": ["EQUALS", "'MULTX-' 0.1 /", "/"],
    "NNC": ["NNC", "1 1 1 1 1 1 5 /", "/"],
    "MULTFLT": ["FAULTS", "F 1 1 1 1 1 1 X /", "/", "MULTFLT", "F 0.1 /", "/"],
}

Box = list[int]


class Deck:
    """One random deck. Each method returns the lines of a keyword."""

    def __init__(self, draw: random.Random, folder: Path) -> None:
        self.draw, self.folder = draw, folder
        self.counts = [draw.randint(1, 4) for _ in range(3)]
        self.whole: Box = [bound for count in self.counts for bound in (1, count)]
        self.box = self.whole
        self.system = draw.choice(["", *METRES])
        self.reversed = [False, False]
        self.refusal: str | None = None
        self.includes = 0
        # Such a deck is read by a caller that takes factors on faces, and uneven layers.
        self.has_faces = self.chance(0.35)
        self.is_uneven = self.has_faces and self.chance(0.5)
        # The last factor of each fault, in GRID and in EDIT.
        self.faults: dict[str, list[float]] = {}

    def chance(self, probability: float) -> bool:
        return self.draw.random() < probability

    def head(self, keyword: str) -> str:
        spelled = keyword.lower() if self.chance(0.05) else keyword
        remark = self.draw.choice(REMARKS)
        after = self.draw.choice(["", "", "", "", f" -- {remark}", f"--{remark} /", f"  {remark}"])
        return self.draw.choice(["", "", " ", "\t"]) + spelled + after

    def slash(self) -> str:
        remark = self.draw.choice(REMARKS)
        return self.draw.choice([" /", " /", " /", "/", " //", f" / {remark}", f" // {remark} /"])

    def number(self, value: float) -> str:
        if value == int(value):
            return self.draw.choice(["{:.0f}", "{:.0f}", "{:.0f}.", "{:.1f}"]).format(value)
        spellings = [repr(value), f"+{value}", f"{value:.8E}", f"{value:.8e}".replace("e", "D")]
        return self.draw.choice([*spellings, repr(value).removeprefix("0")])

    def record(self, items: list[str | None]) -> list[str]:
        """Items with repeats, defaults, commas and line breaks."""
        words = []
        for item, run in itertools.groupby(items):
            count = len(list(run))
            if self.chance(0.7) and (count > 1 or item is None):
                words.append(f"{count}*{item or ''}")
            else:
                words += [item or self.draw.choice(["1*", "*"])] * count
        breaks = ["\n ", " -- a / b\n", "\n\n", "\n-- PERMX\n "]
        gaps = [self.draw.choice([" "] * 12 + ["\t", ", ", *breaks]) for _ in words[1:]]
        return [" " + "".join(a + b for a, b in zip(words, [*gaps, self.slash()], strict=True))]

    def array(self, name: str, values: list[float], gaps: float = 0) -> list[str]:
        spell = (lambda value: str(int(value))) if name.endswith("NUM") else self.number
        spelled = {value: spell(value) for value in values}
        items = [None if self.chance(gaps) else spelled[value] for value in values]
        return [self.head(name), *self.record(items)]

    def value(self, name: str) -> float:
        if name == "ACTNUM":
            return int(self.chance(0.85))
        if name in REGIONS:
            return self.draw.randint(1, 3)
        if self.chance(0.07):
            return 0
        if name in PERMS or name == "PORV":
            return self.draw.choice([10, 100, round(self.draw.uniform(1, 900), 2)])
        return self.draw.choice([1, 0.5, round(self.draw.uniform(0.05, 0.95), 3)])

    def in_box(self, name: str, gaps: float = 0) -> list[str]:
        cells = math.prod(self.box[i + 1] - self.box[i] + 1 for i in (0, 2, 4))
        return self.array(name, [self.value(name) for _ in range(cells)], gaps)

    def random_box(self) -> Box:
        return [
            b for count in self.counts for b in sorted(self.draw.choices(range(1, count + 1), k=2))
        ]

    def bounds(self) -> list[str | None]:
        """A box in a record: whole, in part, or left to its default."""
        gaps = self.draw.choice([0, 0, 0.4, 1])
        return [None if self.chance(gaps) else str(bound) for bound in self.random_box()]

    def set_box(self, box: Box) -> list[str]:
        self.box = box
        if box == self.whole and self.chance(0.8):
            return [self.head("ENDBOX")]
        return [self.head("BOX"), *self.record([str(bound) for bound in box])]

    def name(self, name: str) -> str:
        return self.draw.choice(["{}", "'{}'"]).format(name)

    def records(self, keyword: str, records: list[list[str | None]]) -> list[str]:
        lines = [self.head(keyword)]
        for items in records:
            while items[-1] is None and self.chance(0.9):
                items = items[:-1]
            lines += self.record(items)
        return [*lines, self.slash()]

    def operands(self, keyword: str, targets: list[str]) -> list[str | None]:
        target = self.draw.choice(targets)
        # OPM copies in SI units, and so only between arrays of one kind.
        kin = [name for name in targets if (name in PERMS) == (target in PERMS)]
        source = self.draw.choice([n for n in kin if n.endswith("NUM") == target.endswith("NUM")])
        scalar = self.number(self.value(target))
        regions: list[str | None] = [str(self.draw.randint(1, 3))]
        if keyword.startswith("OPERATE"):
            formula = self.draw.choice(FORMULAS + SINGULAR_FORMULAS * (target in PERMS))
            a, b = (0.5, 0.001) if formula == "SLOG" else (self.draw.choice([2, 0.25, 30]), 0.5)
            rest: list[str | None] = [formula, self.name(source), self.number(a), self.number(b)]
            if keyword == "OPERATE":
                return [self.name(target), *self.bounds(), *rest]
            return [self.name(target), *regions, *rest, self.draw.choice([None, *REGIONS])]
        pair = (
            [self.name(source), self.name(target)]
            if "COPY" in keyword
            else [self.name(target), scalar]
        )
        if keyword.endswith("REG"):
            return [*pair, *regions, self.draw.choice([None, "M", "'F'", "O"])]
        return [*pair, *self.bounds()]

    def operation(self, targets: list[str]) -> list[str]:
        keyword = self.draw.choice(ON_BOXES[:2] + ON_BOXES + ON_REGIONS)
        if keyword != "EQUALS":
            targets = [name for name in targets if not name.endswith("NUM")]
        if "COPY" in keyword or "OPERATE" in keyword:
            targets = [name for name in targets if name != "PORV"]
        count = self.draw.randint(1, 3)
        return self.records(keyword, [self.operands(keyword, targets) for _ in range(count)])

    def bystander(self) -> list[str]:
        """Keywords that change nothing, among them records that look like keywords."""
        decoy, other = self.draw.sample(DECOYS, 2)
        ones = [self.head("MULTIPLY"), "MULTY 1 /", "/"]
        faults = ["FAULTS", *(f"{self.name(n)} 1 1 1 1 1 1 X /" for n in (decoy, other)), "/"]
        return self.draw.choice(
            [
                [*faults, "MULTFLT", f"{decoy} 1 /", "/"],
                ["RPTGRID", decoy, f"{other} /"],
                [self.head(self.draw.choice(["SKIP", "SKIP100"])), decoy, "1 2 /", "ENDSKIP"],
                ["SKIP300", *ones, "ENDSKIP"],
                [self.head(self.draw.choice(["NOECHO", "ECHO", "INIT", "NEWTRAN"]))],
                ["GRIDFILE", "0 1 /", "MAPUNITS", "METRES /"],
                ["MINPV", f"{self.draw.choice([1e-6, 50])} /"],
                [f"-- {decoy}", "", f"--{other} /"],
                ["NNC", "/"],
            ]
        )

    def fault_segment(self, name: str) -> list[str | None]:
        axis, box = self.draw.randrange(3), self.random_box()
        box[2 * axis + 1] = box[2 * axis]
        face = self.draw.choice(["XYZ", "IJK"])[axis] + self.draw.choice(["", "-"])
        self.faults[name] = [1, 1]
        return [self.name(name), *map(str, box), self.name(face)]

    def face_factors(self, section: int) -> list[str]:
        """Multipliers, and factors on faults, in GRID (0) or in EDIT (1)."""
        lines = self.set_box(self.whole)
        names = self.draw.sample(MULTIPLIERS, self.draw.randint(1, 3))
        for name in names:
            lines += self.included(self.in_box(name))
        lines += self.edits(names, names)
        if section == 0 and self.chance(0.7):
            faults = self.draw.choices(["F1", "F2", "G", "WESTEAST"], k=self.draw.randint(1, 4))
            lines += self.records("FAULTS", [self.fault_segment(name) for name in faults])
        records: list[list[str | None]] = []
        for name in self.draw.sample(list(self.faults) * 2, len(self.faults)):
            pattern = name[0] + "*" if self.chance(0.3) else name
            factor = self.value("MULTFLT")
            records.append([f"'{pattern}'", self.number(factor)])
            for fitting in fnmatch.filter(self.faults, pattern):
                self.faults[fitting][section] = factor
        return lines + (self.records("MULTFLT", records) if records else [])

    def geometry(self) -> list[str]:
        nx, ny, nz = self.counts
        widths = [[self.draw.choice([1, 2.5, 10, 40.0]) for _ in range(n)] for n in self.counts]
        if nz > 1 and self.chance(0.1):
            widths[2][self.draw.randrange(nz)] = 0
        top = self.draw.choice([0, 1000, 2345.5])
        if self.chance(0.3):
            return self.corner_points(widths, top)
        lines = self.array("TOPS", [top] * (nx * ny))
        for axis, name in enumerate(["DX", "DY", "DZ"]):
            cells = itertools.product(range(nz), range(ny), range(nx))
            values = [widths[axis][cell[2 - axis]] for cell in cells]
            if name == "DZ" and self.is_uneven:
                lines += self.array(name, [self.draw.choice([1, 2.5, 7, 40]) for _ in values])
            elif self.chance(0.3):
                lines += self.array(name + "V", widths[axis])
            elif self.chance(0.3):
                lines += self.array(name, values[: nx * ny * self.draw.randint(1, nz)])
            else:
                lines += self.array(name, values)
        return lines

    def corner_points(self, widths: list[list[float]], top: float) -> list[str]:
        self.reversed = [self.chance(0.2), self.chance(0.4)]
        signs = [-1 if is_reversed else 1 for is_reversed in self.reversed] + [1]
        x, y, z = (
            [start + sign * offset for offset in [0, *itertools.accumulate(along)]]
            for start, sign, along in zip([500, 7000, top], signs, widths, strict=True)
        )
        coord = [v for b in y for a in x for v in (a, b, z[0], a, b, z[-1] + 1)]
        corners = 4 * self.counts[0] * self.counts[1]
        zcorn = [depth for pair in itertools.pairwise(z) for depth in pair for _ in range(corners)]
        if self.is_uneven:
            steps = [self.draw.choice([1, 2.5, 7]) for _ in range(len(x) * len(y) * len(z))]
            depths = top + np.reshape(steps, (len(z), len(y), len(x))).cumsum(axis=0)
            twice = [np.arange(1, 2 * count + 1) // 2 for count in self.counts[::-1]]
            zcorn = depths[np.ix_(*twice)].ravel().tolist()
        size = ["SPECGRID", "{} {} {} 1 F /".format(*self.counts)]
        return size + self.array("COORD", coord) + self.array("ZCORN", zcorn)

    def first_values(self, name: str) -> list[str]:
        style = self.draw.random()
        if style < 0.2 and name in [*PERMS, "PORO"]:
            top_layer = self.set_box([*self.whole[:4], 1, 1])
            return top_layer + self.in_box(name) + self.set_box(self.whole)
        if style < 0.35:
            return self.records("EQUALS", [[self.name(name), self.number(self.value(name) or 1)]])
        if style < 0.5 and name in PERMS[1:]:
            return self.records("COPY", [[self.name("PERMX"), self.name(name)]])
        return self.in_box(name, 0 if name in REGIONS else self.draw.choice([0, 0, 0.2]))

    def edits(self, targets: list[str], direct: list[str]) -> list[str]:
        lines: list[str] = []
        for _ in range(self.draw.randint(0, 6)):
            style = self.draw.random()
            if style < 0.5:
                step = self.operation(targets)
            elif style < 0.65:
                step = self.set_box(self.draw.choice([self.random_box(), self.whole]))
            elif style < 0.82:
                step = self.in_box(self.draw.choice(direct), self.draw.choice([0, 0.3]))
            else:
                step = self.bystander()
            lines += self.included(step)
        return lines

    def included(self, lines: list[str]) -> list[str]:
        """Sometimes moves lines to another file."""
        if not self.chance(0.12):
            return lines
        self.includes += 1
        name = self.draw.choice(["{}.inc", "sub/{}.GRDECL", "sub/a b {}"]).format(self.includes)
        end = self.draw.choice([[], [], ["ENDINC", "PERMX", "1 /"]])
        self.write(name, self.included(lines) + end)
        spelled = name.replace("sub/", self.draw.choice(["sub/", "./sub/", "$DIR/", "sub\\"]))
        return [self.head("INCLUDE"), f" '{spelled}'{self.slash()}"]

    def write(self, name: str, lines: list[str]) -> None:
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        newline = self.draw.choice(["\n", "\n", "\r\n"])
        (self.folder / name).write_text("\n".join(lines) + "\n", newline=newline)

    def runspec(self) -> list[str]:
        decoy = self.draw.choice(DECOYS)
        title = self.draw.choice([[f"{decoy} of a study"], [decoy], ["-- c", "Radial flow"], [""]])
        return [
            *["RUNSPEC", "TITLE", *title],
            *[self.head("DIMENS"), *self.record([str(count) for count in self.counts])],
            *["WATER", self.system, "START", "1 JAN 2020 /", "EQLOPTS", "MOBILE /"],
            *["FAULTDIM", "99 /", "PATHS", "'DIR' 'sub' /", "/"],
            *self.draw.choice([[], ["GRIDOPTS", "YES 3 /"], ["GRIDOPTS", "YES /"]]),
        ]

    def create(self) -> Path:
        extras = [name for name in ["ACTNUM", "NTG", "MULTPV"] if self.chance(0.5)]
        arrays = [*REGIONS, *PERMS, "PORO", *extras]
        lines = [*self.runspec(), self.head("GRID"), *self.included(self.geometry())]
        if self.chance(0.15):
            lines += [
                self.head("GRIDUNIT"),
                *self.record([self.draw.choice(["FEET", "'METRES'", "CM"])]),
            ]
        for name in arrays:
            lines += self.included(self.first_values(name))
        lines += self.edits(arrays + PERMS * 3, arrays)
        if self.chance(0.1):
            lines += ["MULTREGP", f"{self.draw.randint(1, 3)} 0 {self.draw.choice('MFO')} /", "/"]
        if self.has_faces:
            lines += self.face_factors(0)
        elif self.chance(0.06):
            self.refusal, physics = self.draw.choice(list(MISSING_PHYSICS.items()))
            lines += self.set_box(self.whole) + physics
        if self.chance(0.4):
            self.box = self.whole
            direct = ["PORV", "MULTPV", "PERMX", "PORO"]
            lines += [self.head("EDIT"), *self.edits([*PERMS, "PORV", "PORO", *extras], direct)]
            if self.has_faces:
                lines += self.face_factors(1)
        lines.append(self.head("PROPS"))
        if self.chance(0.1):
            lines += self.included(self.operation(PERMS))
        # The cells that are left in this array are the active ones.
        numbers = " ".join(str(cell + 1) for cell in range(math.prod(self.counts)))
        self.write("CASE.DATA", [*lines, "REGIONS", "FIPNUM", f"{numbers} /"])
        return self.folder / "CASE.DATA"

    def expected(self, state: Any) -> dict[str, Any]:
        """OPM's arrays in the deck's units, with coordinates that rise along each axis."""
        properties, grid = state.field_props(), state.grid()
        active = np.asarray(properties.get_int_array("FIPNUM")) - 1
        metres = METRES[self.system or "METRIC"]

        def arranged(values: Any, cells: Any = slice(None)) -> list[float]:
            full = np.zeros(math.prod(self.counts))
            full[cells] = values
            axes = tuple(2 - axis for axis in (0, 1) if self.reversed[axis])
            return list(np.flip(full.reshape(self.counts[::-1]), axes).ravel())

        net = properties.get_double_array("NTG") if "NTG" in properties else 1
        k = [properties.get_double_array(name) / MILLIDARCY for name in PERMS]
        # Rounding leaves some cells of no thickness a volume, and so active.
        volumes = grid.getCellVolume()
        is_solid = volumes[active] > 1e-7 * max(volumes.max(), 1e-3)
        k = [np.where(is_solid, along, 0) for along in (k[0] * net, k[1] * net, k[2])]
        # A logarithm near 0 is made of rounding, and other results of formulas are no rock.
        if not is_solid.any() or not all(np.all((a == 0) | ((a > 1e-6) & (a < 9e3))) for a in k):
            raise ValueError("no permeability")
        is_live = arranged(is_solid, active)
        sizes = zip(arranged(volumes / metres**3), is_live, strict=True)
        depths = None if self.is_uneven else arranged(grid.getCellDepth() / metres)
        return {
            "refusal": self.refusal,
            "permeability": [arranged(along, active) for along in k],
            "volumes": [size if live or not self.is_uneven else None for size, live in sizes],
            "coordinates": [None, None, depths],
            "factors": self.factors(state, active, is_solid) if self.has_faces else None,
        }

    def factors(self, state: Any, active: Any, is_solid: Any) -> list[list[float]]:
        """Along each axis, the factor between each cell and the next.

        The parser gives a fault's faces but not its factor, which is applied here.
        """
        properties, shape = state.field_props(), self.counts[::-1]
        sides = {name: np.ones(math.prod(shape)) for name in MULTIPLIERS}
        for name in filter(properties.__contains__, MULTIPLIERS):
            sides[name][active] = properties.get_double_array(name)
        for fault, (in_grid, in_edit) in self.faults.items():
            for *cell, face in state.faultFaces(fault):
                index = np.ravel_multi_index(cell[::-1], shape)
                sides["MULT" + face.removesuffix("+")][index] *= in_grid * in_edit
        if not all(np.all((side == 0) | ((side > 1e-9) & (side < 1e9))) for side in sides.values()):
            raise ValueError("no factor")
        live = np.zeros(math.prod(shape), dtype=bool)
        live[active] = is_solid
        flips = tuple(2 - axis for axis in (0, 1) if self.reversed[axis])
        along = []
        for axis, name in enumerate(MULTIPLIERS[:3]):
            before, after = (np.arange(self.counts[axis] - 1) + step for step in (0, 1))
            lower, upper = (
                np.where(live, sides[side], np.nan).reshape(shape).take(cells, 2 - axis)
                for side, cells in [(name, before), (name + "-", after)]
            )
            faces = np.flip(np.nan_to_num(lower * upper, nan=1), flips)
            last = [(0, int(other == 2 - axis)) for other in range(3)]
            along.append(np.pad(faces, last, constant_values=1).ravel().tolist())
        return along


def main(folder: Path, seed: int, count: int) -> None:
    np.seterr(invalid="ignore")  # A deck whose formulas give NaN is drawn again.
    parser, strict = Parser(), ParseContext([("*", action.throw)])
    cases: list[dict[str, Any]] = []
    for attempt in range(10 * count):
        deck = Deck(random.Random(f"{seed} {attempt}"), folder / str(attempt))
        path = deck.create()
        try:
            expected = deck.expected(EclipseState(parser.parse(str(path), strict)))
        except (ValueError, RuntimeError, IndexError):
            continue
        cases.append({"file": str(path.relative_to(folder)), **expected})
        if len(cases) == count:
            print(f"OPM read {count} of {attempt + 1} decks")
            break
    (folder / "cases.json").write_text(json.dumps(cases))


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]))
