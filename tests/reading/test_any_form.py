"""Random fleets, saved in random combinations of forms, have the ages that they were made with."""

import gzip
import random
from datetime import date
from itertools import groupby

import pytest
import table_forms as forms
from projects import MODEL, QUICK, model_toml, read

from pmmodel.common.problems import InputError

NOW = 2026 * 12
TITLES = {
    "turbine_id": ["turbine_id", "WTG", "MaStR-Nr. der Einheit", "case_id", "Møllenummer (GSRN)"],
    "commissioned": ["commissioned", "Inbetriebnahmedatum der Einheit", "Operational", "COD"],
    "farm": ["farm", "Name des Windparks", "p_name", "Site Name"],
    "model": ["model", "t_model", "Typenbezeichnung"],
}
MODELS = model_toml(**{part: f"patterns = ['{part.replace('_', '.')}']" for part in MODEL.names}).replace(
    "life_months", "aliases = ['V-90']\npatterns = ['^vestas']\nlife_months"
)


class Writer:
    """`doubts` are the words of the messages that what it wrote may rightly get."""

    def __init__(self, rng, folder):
        self.rng, self.folder, self.doubts = rng, folder, set()

    def save(self, name, rows, dates):
        rng = self.rng
        form = rng.choice([*forms.WITH_MERGES, forms.as_csv, forms.as_csv, forms.as_printed_list, forms.as_parquet])
        options = {"since_1904": rng.random() < 0.5} if form in (forms.as_xlsx, forms.as_xls, forms.as_xml) else {}
        written = dates(self, options.get("since_1904"))
        rows = [[written(cell) if isinstance(cell, date) else cell for cell in row] for row in rows]
        order = rng.sample(range(len(rows[0])), len(rows[0]))
        rows = [[row[place] for place in order] for row in rows]
        glossary = [[title, "What it means"] for title in rows[0]]
        if form not in (forms.as_parquet, forms.as_printed_list) and rng.random() < 0.4:
            rows = [["Export of 2026-01-05", *[""] * (len(order) - 1)], [""] * len(order), *rows]
        if form in forms.WITH_MERGES:
            options["merges"] = list(equal_runs(rows, rng.randrange(len(order))))
        if form is forms.as_xlsx:
            options |= {"margin": rng.randrange(3), "before": rng.choice([None, glossary])}
            if rng.random() < 0.2:
                rows[-1] = ["=1+1"] * len(order)
                self.doubts.add("never calculated")
        if form is forms.as_csv:
            options["separator"] = rng.choice(",;\t")
            rows = [[f'="{cell}"' if cell.isdigit() and cell[0] == "0" else cell for cell in row] for row in rows]
        content = form(rows, **options)
        if isinstance(content, str):
            content = content.encode(rng.choice(["utf-8", "utf-16"] + ["cp1252"] * (form is not forms.as_xml)))
        path = self.folder / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(rng.choice([bytes, bytes, gzip.compress, lambda own: forms.zipped({"a": own})])(content))


def equal_runs(rows, column):
    for value, run in groupby(range(len(rows)), lambda row: rows[row][column]):
        if len(run := list(run)) > 1 and value:
            yield run[0], column, run[-1], column


def date_style(rng):
    style = rng.choice(["%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y", "serial"])

    def dates(writer, since_1904):
        if "/" in style:
            writer.doubts.add("date_order")
        if style == "serial" and since_1904 is not None:
            return lambda day: (day - (date(1904, 1, 1) if since_1904 else date(1899, 12, 30))).days
        return lambda day: day.strftime(style.replace("serial", "%Y-%m-%d"))

    return dates


def random_project(rng, folder):
    """Returns each turbine's farm and ages, and the doubts."""
    writer, counted = Writer(rng, folder), rng.random() < 0.3

    def day(month):
        return date(month // 12, month % 12 + 1, rng.randint(1, 28))

    register, fleet, log = [[*(rng.choice(own) for own in TITLES.values()), "No. of Turbines"]], {}, []
    for number in range(rng.randint(1, 5)):
        name, start, many = f"00{number}", NOW - rng.randint(10, 200), rng.randint(1, 2) if counted else 1
        farm = rng.choice(["Süd", "Nørre Å"])
        register.append([name, day(start), farm, rng.choice(["reference", "v90", "VESTAS V 90"]), str(many)])
        for turbine in [f"{name}-{copy + 1}" for copy in range(many)] if many > 1 else [name]:
            fitted = dict.fromkeys(MODEL.names, start)
            for month in sorted(rng.sample(range(start + 1, NOW), rng.randint(1, 3))):
                fitted[part := rng.choice(MODEL.names)] = month
                log.append([turbine, rng.choice([part, f"Exchanged the {part.upper()} today"]), day(month), part])
            fleet[turbine] = (farm, [NOW - 1 - month for month in fitted.values()])
    writer.save("turbines.xls", register, date_style(rng))

    dates, header = date_style(rng), ["Asset", "Component", "Completed"]
    path, split = rng.choice([("log", None), ("logs/{turbine_id}.log", 0), ("logs/{component}.log", 3), ("logs", 0)])
    kept = [place for place in range(3) if f"{{{['turbine_id', 'component', ''][place]}}}" not in path]
    for key in {None if split is None else row[split]: 0 for row in log}:
        rows = [header, *(row for row in log if split is None or row[split] == key)]
        writer.save(f"logs/{key}.log" if key else path, [[row[place] for place in kept] for row in rows], dates)
    columns = "columns = { count = 'No. of Turbines' }" * counted
    text = f"{QUICK}[turbines]\npath = 'turbines.xls'\n{columns}\n[replacements]\npath = '{path}'\n{MODELS}"
    (folder / "fleet.toml").write_text(text)
    return fleet, writer.doubts


@pytest.mark.parametrize("seed", range(50))
def test_the_same_ages_or_a_message(tmp_path, seed):
    expected, doubts = random_project(random.Random(seed), tmp_path)
    try:
        fleet = read(tmp_path / "fleet.toml")
    except InputError as error:
        assert any(doubt in str(error) for doubt in doubts), error
        return
    assert "never calculated" not in doubts
    turbines = fleet.turbines.select("turbine_id", "farm").rows()
    assert {
        name: (farm, ages) for (name, farm), ages in zip(turbines, fleet.ages.months.tolist(), strict=True)
    } == expected
    for reading in fleet.readings:
        assert reading.rows_read == reading.rows_used + sum(reading.left_out.values())
