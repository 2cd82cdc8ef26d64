"""Valid tables in random layouts, whose names say nothing, mislead or are misspelt, and whose lines may be sorted."""

import csv
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import openpyxl

SECTORS = [
    *("Farms", "Mines", "Food", "Textiles", "Steel", "Power", "Water"),
    *("Building", "Shops", "Hotels", "Banks", "Schools", "Clinics", "Haulage"),
]
ACCOUNTS = [
    *("Output", "Total output", "Production", "Total", "Total intermediate", "Value added", "Wages", "Taxes"),
    *("Imports", "Exports", "Final demand", "Consumption", "Investment", "Total use", "Operating surplus", "GDP"),
]
SCRIPTS = [(0x430, 0x44F), (0x3B1, 0x3C1), (0x4E00, 0x9FA0), (0x628, 0x63A), (0x915, 0x939), (0xAC00, 0xD7A0)]


@dataclass
class Line:
    """A row or a column, as a sum of the rows or columns of the full accounts."""

    name: str
    weights: np.ndarray
    sector: int = -1
    stops_at_sectors: bool = False
    labels: list = field(default_factory=list)

    @property
    def is_sum(self):
        return np.count_nonzero(self.weights) > 1


class RandomTable:
    def __init__(self, seed):
        self.random = np.random.default_rng(seed)
        self.count = int(self.pick(3, 4, 5, 6, 8, 12, 20, 35))
        self.features = set()
        self.names = self.name_source()
        self.make_accounts()
        self.lay_out()

    def pick(self, *choices):
        return choices[self.random.integers(len(choices))]

    def has(self, feature, chance):
        if self.random.random() < chance:
            self.features.add(feature)
        return feature in self.features

    def name_source(self):
        if self.has("swapped names", 0.5):
            pool = list(self.random.permutation(SECTORS + ACCOUNTS))
            pool += [f"{name} {word}" for word in ("n.e.c.", "services", "abroad") for name in pool]
            return iter(self.random.permutation(pool[: max(30, self.count + 28)]).tolist() + pool[::-1])
        low, high = self.pick(*SCRIPTS)
        return ("".join(map(chr, self.random.integers(low, high, self.random.integers(4, 9)))) for _ in range(999))

    def split(self, totals, parts):
        return self.random.dirichlet(np.full(parts, 3.0), len(totals)).T * totals

    def make_accounts(self):
        """Sets `cells`: sectors, imported inputs, value added and imports, by sectors and final uses."""
        count, random = self.count, self.random
        shares = random.lognormal(0, 1, (count, count)) * (random.random((count, count)) < self.pick(0.4, 0.8, 1))
        shares += np.diag(random.lognormal(0, 1, count)) + 0.05 * np.roll(np.eye(count), 1, axis=0)
        shares *= random.uniform(0.2, 0.65, count) / shares.sum(axis=0)
        self.output = np.linalg.solve(np.eye(count) - shares, random.lognormal(self.pick(8, 10, 13), 1, count))
        flows = shares * self.output
        self.abroad = self.pick("closed", "domestic", "less imports", "supply")
        self.features.add(self.abroad)
        imports = np.zeros(count)
        if self.abroad in ("less imports", "supply"):
            imports = self.output * random.exponential(0.3, count) * (random.random(count) < 0.7)
            imports[0] += 0.2 * self.output[0]
        inputs = self.output * random.uniform(0.01, 0.15, count) * (self.abroad == "domestic")
        self.added, self.uses = random.integers(1, 5), random.integers(1, 6)
        self.cells = np.zeros((count + self.added + 2, count + self.uses + 1))
        self.cells[:count, :count] = flows
        self.cells[:count, count:-1] = self.split(self.output + imports - flows.sum(axis=1), self.uses).T
        self.cells[:count, -1] = -imports
        self.cells[count, :count] = inputs
        self.cells[count, count:-1] = self.cells[:count, count:-1].sum(axis=0) * 0.1 * inputs.any()
        self.cells[count + 1 : -1, :count] = self.split(self.output - flows.sum(axis=0) - inputs, self.added)
        self.cells[-1, :count] = imports
        self.negate()

    def negate(self):
        """Makes lines negative, and keeps the accounts: subsidies, a fall in stocks, and sectors that make a loss."""
        count, cells = self.count, self.cells
        if self.added > 1 and self.has("subsidies", 0.2):
            taken = cells[count + 2, :count] + self.output * self.random.uniform(0, 0.08, count)
            cells[count + 1 : count + 3, :count] += [taken, -taken]
        if self.uses > 1 and self.has("falling stocks", 0.2):
            taken = cells[:count, count + 1] + self.output * self.random.uniform(0, 0.08, count)
            cells[:count, count : count + 2] += np.transpose([taken, -taken])
        for sector in self.random.permutation(count)[: (1 + count // 8) * (count > 4 and self.has("losses", 0.15))]:
            added = cells[count + 1 : -1, sector].sum()
            more = (added + 0.1 * self.output[sector]) * self.output / (self.output.sum() - self.output[sector])
            more[sector] = 0
            cells[:count, sector] += more
            cells[:count, count] -= more
            cells[count + 1, sector] -= more.sum()

    def axis(self, size, sectors):
        def line(first, end=None, **options):
            weights = np.zeros(size)
            weights[first : end or first + 1] = 1
            return Line(next(self.names) if "sector" not in options else sectors[first], weights, **options)

        return line, [line(k, sector=k) for k in range(self.count)]

    def with_total(self, parts, total, feature):
        if len(parts) < 2 or not self.has(feature, 0.5):
            return parts
        return [total(), *parts] if self.has("totals first", 0.1) else [*parts, total()]

    def lay_out(self):
        count, (height, width) = self.count, self.cells.shape
        sectors = [next(self.names) for _ in range(count)]
        row, rows = self.axis(height, sectors)
        column, columns = self.axis(width, sectors)
        if self.has("permuted", 0.15):
            columns = [columns[k] for k in self.random.permutation(count)]
        elif count > 5 and self.has("subtotals", 0.15):
            for first, end in ((3, count), (0, 3)):
                name = next(self.names)
                for lines, line in ((rows, row), (columns, column)):
                    lines.insert(end, Line(name, line(first, end).weights, sector=count + first))
        if self.has("intermediate totals", 0.6):
            rows.append(row(0, count))
            columns.append(column(0, count))
        if self.abroad == "domestic":
            rows += [row(count), *([row(0, count + 1)] if self.has("purchasers' prices", 0.5) else [])]
        added = [row(k, stops_at_sectors=True) for k in range(count + 1, height - 1)]
        rows += self.with_total(added, lambda: row(count + 1, height - 1, stops_at_sectors=True), "total value added")
        if self.abroad == "supply" or self.has("output row", 0.8):
            rows.append(row(0, height - 1, stops_at_sectors=self.has("corner blank", 0.6)))
        if self.abroad == "supply":
            rows += [row(height - 1, stops_at_sectors=True), row(0, height, stops_at_sectors=True)]
        columns += self.with_total(
            [column(k) for k in range(count, width - 1)], lambda: column(count, width - 1), "total final"
        )
        if self.abroad == "less imports":
            columns.append(column(width - 1))
        if self.has("total column", 0.7):
            columns.append(column(0, width - (self.abroad == "supply")))
        if self.has("totals named alike", 0.3):
            sums = [[line for line in lines if line.is_sum and line.sector < 0] for lines in (rows, columns)]
            for end in (0, -1) if all(sums) else ():
                if (len(sums[0]) > 1 and len(sums[1]) > 1) or end:
                    sums[1][end].name = sums[0][end].name
        self.rows, self.columns = rows, columns
        self.fill()

    def fill(self):
        digits = self.pick(0, 0, 1, 3)
        row_weights, column_weights = ([line.weights for line in lines] for lines in (self.rows, self.columns))
        numbers = np.round(np.array(row_weights) @ self.cells @ np.array(column_weights).T, digits)
        flows = np.round(self.cells[: self.count, : self.count], digits)
        self.radius = max(abs(np.linalg.eigvals(flows / self.output)))
        beyond = [column.weights[self.count :].any() for column in self.columns]
        blank, zero = self.pick("", "", "NaN", 0.0), self.pick(0.0, 0.0, "", "-", "..")
        self.body = [
            [
                blank if row.stops_at_sectors and out else value or zero
                for value, out in zip(values, beyond, strict=True)
            ]
            for row, values in zip(self.rows, numbers.tolist(), strict=True)
        ]
        for scale in self.random.permutation([0.01, 3, 1e5])[: 2 * self.has("other units", 0.4)]:
            sizes = np.array(column_weights)[:, : self.count] @ (self.output * self.random.lognormal(0, 1, self.count))
            self.rows.append(Line(next(self.names), np.zeros(0)))
            self.body.append(
                [blank if out else round(scale * size, 1) for size, out in zip(sizes.tolist(), beyond, strict=True)]
            )

    def label(self):
        style = self.pick("names", "names", "codes", "codes and names", "prefixed", "position", "regions", "index")
        in_order = not {"permuted", "subtotals"} & self.features
        if (style in ("position", "index") and "permuted" in self.features) or (
            style == "regions" and (self.count % 2 or not in_order)
        ):
            style = "names"
        self.features.add(style)
        form = self.pick("K{:02}", "{}1", "C{}-x")
        half = self.count // 2
        for is_row, lines in ((True, self.rows), (False, self.columns)):
            names = [line.name for line in lines]
            for number, line in enumerate(lines):
                code = form.format(line.sector + 1) if line.sector >= 0 else f"{'VF'[is_row]}.{number}"
                place = (
                    [("North", "South")[line.sector >= half], names[line.sector % half]]
                    if line.sector >= 0
                    else ["-", line.name]
                )
                line.labels = {
                    "names": [line.name],
                    "codes": [code],
                    "codes and names": [code, line.name],
                    "prefixed": [f"CPA_{code}" if is_row and line.sector >= 0 else code],
                    "position": [line.name if is_row else code],
                    "regions": place,
                    "index": [float(number + 1), line.name if is_row or self.count % 2 else code],
                }[style]

    def misspell(self):
        """Changes a sector's label on one axis, a little or wholly."""
        sectors = [line for line in self.pick(self.rows, self.columns) if 0 <= line.sector < self.count]
        line = self.pick(sectors[0], sectors[-1], self.pick(*sectors))
        line.labels = [
            label
            if not isinstance(label, str) or label in ("North", "South")
            else self.pick(label + "x", "z" + label[1:], next(self.names))
            for label in line.labels
        ]

    def sort(self):
        """As a pivot table does, which puts accounts and totals among the sectors."""
        down, across = (
            sorted(range(len(lines)), key=lambda k, lines=lines: lines[k].labels) for lines in (self.rows, self.columns)
        )
        self.body = [[self.body[row][column] for column in across] for row in down]
        self.rows, self.columns = [self.rows[k] for k in down], [self.columns[k] for k in across]

    def wide(self):
        depth = len(self.rows[0].labels)
        table = [[""] * depth + [line.labels[level] for line in self.columns] for level in range(depth)]
        table += [line.labels + cells for line, cells in zip(self.rows, self.body, strict=True)]
        if self.has("pandas index", 0.15):
            table = [["" if k < depth else float(k - depth), *row] for k, row in enumerate(table)]
        if self.has("titles", 0.5):
            table = [[next(self.names) + ", 2021"], ["", next(self.names)], [], *table, [], ["1) " + next(self.names)]]
        return table

    def long(self):
        """A cell a row, under column names that mean nothing."""
        cells = [
            [row.labels[0], column.labels[0], value]
            for row, values in zip(self.rows, self.body, strict=True)
            for column, value in zip(self.columns, values, strict=True)
            if value and not isinstance(value, str)
        ]
        if self.has("alphabetical", 0.5):
            cells.sort()
        return [["area", "k1", "k2", "year", "v"], *(["XX", a, b, "2021", value] for a, b, value in cells)]

    def write(self):
        self.label()
        if "position" not in self.features and self.has("misspelt", 0.2):
            self.misspell()
        if not {"position", "index"} & self.features and self.has("sorted", 0.15):
            self.sort()
        is_long = {"names", "codes", "prefixed"} & self.features and self.has("long", 0.25)
        table = self.long() if is_long else self.wide()
        if self.has("xlsx", 0.2):
            book = openpyxl.Workbook()
            for row in table:
                book.active.append(row)
            book.save("table.xlsx")
            return "table.xlsx"
        commas = self.has("decimal commas", 0.3)
        grouped = self.has("thousands", 0.3)

        def text(cell):
            if isinstance(cell, str):
                return cell
            number = f"{cell:{',' * grouped}.3f}".rstrip("0").rstrip(".")
            return number.translate(str.maketrans(",.", ".,")) if commas else number

        with Path("table.csv").open("w", newline="", encoding=self.pick("utf-8", "utf-8-sig", "utf-16")) as stream:
            csv.writer(stream, delimiter=";" if commas else self.pick(",", "\t")).writerows(
                map(text, row) for row in table
            )
        return "table.csv"
