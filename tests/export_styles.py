"""Synthetic fleets whose true ages are known, written out as the systems of different companies would."""

import random
from dataclasses import dataclass
from datetime import date, timedelta

from table_forms import as_csv, as_html, as_parquet, as_printed_list, as_xlsx

PARTS = ["gearbox", "generator", "main_bearing", "blade"]
LAST_DAY = date(2025, 11, 30)

ENGLISH = {
    "id": ["Turbine", "WTG", "Asset ID", "Unit no", "Turbine name"],
    "farm": ["Wind farm", "Site", "Park"],
    "built": ["Commissioning date", "COD", "Handover", "In operation since", "Date A"],
    "permit": ["Permit date", "Order date", "Contract signed", "Date B"],
    "status": ["Status", "Operating state"],
    "running": ["Operational", "In operation", "Active", "OP"],
    "unbuilt": ["Planned", "Under construction", "UC"],
    "rating": ["Rated power (kW)", "Capacity", "Rating kW"],
    "order": ["Order", "WO number"],
    "text": ["Description", "Short text", "Remarks"],
    "part": ["Component", "Assembly", "System"],
    "done": ["Actual finish", "Completed on", "ACTFINISH", "Date", "Date 2"],
    "created": ["Created on", "Basic start date", "REPORTDATE", "Target finish", "Date 1"],
    "progress": ["System status", "Status", "STATUS"],
    "finished": [["TECO CNF", "CLSD CNF PRT"], ["COMP", "CLOSE"], ["Completed", "Closed"], ["90"]],
    "undone": [["CRTD NMAT", "CLSD NCMP", "REL DLFL"], ["WAPPR", "CAN", "WMATL"], ["Cancelled", "Open"], ["10"]],
    "names": [["gearbox", "generator", "main bearing", "blade"], ["Gearbox", "GENERATOR", "MAIN_BEARING", "Blade"]],
    "whole": ["Replace {}", "{} exchange with crane", "{} replaced after oil leak", "{} replacement", "{} swap-out"],
    "odd_whole": ["{} failure", "{} R&R", "Fit refurbished {}"],
    "less": ["Replace {} temperature sensor", "{} inspection", "Replace bolt at {} mount", "Inspection after {} swap"],
    "odd_less": ["Replace {} widget", "Quote for {} replacement", "{} replacement postponed", "{} not replaced"],
    "other": ["Replace ladder rung", "Annual service", "Replace yaw gearbox", "Replace blade bearing"],
    "verbs": ["Exchange", "Inspection"],
    "files": [("turbines", "work orders"), ("assets", "maintenance log"), ("export1", "export2")],
}
GERMAN = {
    "id": ["WEA", "Anlagen-Nr.", "Bezeichnung"],
    "farm": ["Windpark", "Standort"],
    "built": ["Inbetriebnahme", "IBN-Datum"],
    "permit": ["Genehmigt am", "Datenstand"],
    "status": ["Betriebsstatus"],
    "running": ["in Betrieb"],
    "unbuilt": ["in Planung", "im Bau"],
    "rating": ["Nennleistung", "Leistung (kW)"],
    "order": ["Auftrag"],
    "text": ["Kurztext", "Bemerkung"],
    "part": ["Komponente", "Baugruppe"],
    "done": ["Istende", "Erledigt am"],
    "created": ["Angelegt am", "Eckstart"],
    "progress": ["Systemstatus"],
    "finished": [["TABG RÜCK", "ABGS RÜCK"], ["abgeschlossen"]],
    "undone": [["EROF", "FREI LÖVM"], ["storniert", "offen"]],
    "names": [["Getriebe", "Generator", "Hauptlager", "Rotorblatt"]],
    "whole": ["{}tausch", "{} getauscht", "Austausch {} mit Kran", "{}wechsel wegen Lagerschaden"],
    "odd_whole": ["{}schaden"],
    "less": ["{}ölwechsel", "{} Inspektion", "Temperaturfühler {} getauscht"],
    "odd_less": ["Angebot {}tausch", "{}stütze getauscht"],
    "other": ["Leiter getauscht", "Jahreswartung", "Azimutgetriebe getauscht"],
    "verbs": ["Tausch", "Prüfung"],
    "files": [("Anlagen", "Aufträge"), ("liste", "IW39")],
}
POLISH = {  # a language of which nothing is known
    "id": ["Turbina"],
    "farm": ["Lokalizacja"],
    "built": ["Uruchomienie"],
    "permit": ["Pozwolenie"],
    "status": ["Stan"],
    "running": ["pracuje"],
    "unbuilt": ["w budowie"],
    "rating": ["Moc"],
    "order": ["Zlecenie"],
    "text": ["Opis"],
    "part": ["Zespol"],
    "done": ["Wykonano"],
    "created": ["Utworzono"],
    "progress": ["Etap"],
    "finished": [["gotowe"]],
    "undone": [["anulowane"]],
    "names": [["przekladnia", "generator", "lozysko glowne", "lopata"]],
    "whole": ["Wymiana {}"],
    "odd_whole": ["{} nowy"],
    "less": ["Przeglad {}"],
    "odd_less": ["Wymiana czujnika {}"],
    "other": ["Sprzatanie"],
    "verbs": ["Wymiana", "Przeglad"],
    "files": [("turbiny", "zlecenia"), ("assets", "log")],
}
DATES = ["%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y", "%Y-%m-%d 08:30:00", "%Y%m%d"]
FORMS = [
    ("csv", as_csv),
    ("csv", lambda rows: as_csv([["Export of 2026"], [], *rows], ";")),
    ("txt", lambda rows: as_csv(rows, "\t").encode("utf-16")),
    ("txt", lambda rows: as_printed_list(rows, 7)),
    ("xlsx", as_xlsx),
    ("xls", as_html),
    ("parquet", as_parquet),
]


@dataclass
class Turbine:
    farm: str
    name: str
    serial: str
    built: date
    fitted: dict


def months_old(day, month):
    """At the start of a plan month, given as a date."""
    return (month.year - day.year) * 12 + month.month - 1 - day.month


def write_exports(folder, seed):
    """Returns the files, and the turbines that run."""
    chance = random.Random(seed)
    words = chance.choices([ENGLISH, GERMAN, POLISH], [6, 3, 1])[0]
    style = {key: chance.choice(choices) for key, choices in words.items()}
    style["undone"] = words["undone"][words["finished"].index(style["finished"])]
    turbines = _fleet(chance)
    tables = _register(chance, turbines, style), _log(chance, turbines, words, style)
    files = []
    for name, (titles, rows) in zip(style["files"], tables, strict=True):
        (ending, save), pattern = chance.choice(FORMS), chance.choice(DATES)
        order = chance.sample(range(len(titles)), len(titles)) if chance.random() < 0.5 else range(len(titles))
        cells = [[f"{own:{pattern}}" if isinstance(own, date) else own for own in row] for row in [titles, *rows]]
        content = save([[row[place] for place in order] for row in cells])
        files.append(folder / f"{name}.{ending}")
        files[-1].write_bytes(content.encode() if isinstance(content, str) else content)
    chance.shuffle(files)
    return files, turbines


def _day(chance, first, last=LAST_DAY):
    return first + timedelta(chance.randint(0, (last - first).days))


def _fleet(chance):
    turbines, pattern = [], chance.choice(["T{n:02}", "{n}", "{farm} {n}", "{farm[0]}{farm[1]}-{n:03}"])
    for farm in chance.sample(["Fern Hill", "Ostfeld", "Long Moor"], chance.randint(1, 3)):
        start = _day(chance, date(2008, 1, 1), date(2018, 1, 1))
        for number in range(1, chance.randint(3, 8)):
            built, serial = _day(chance, start, start + timedelta(200)), str(chance.randrange(10**6, 10**7))
            name = pattern.format(farm=farm, n=number)
            turbines.append(Turbine(farm, name, serial, built, dict.fromkeys(PARTS, built)))
    return turbines


def _some_columns(chance, titles, rows, optional):
    kept = [place for place, title in enumerate(titles) if title not in optional or chance.random() < 0.5]
    return [titles[place] for place in kept], [[row[place] for place in kept] for row in rows]


def _register(chance, turbines, style):
    titles = [style[key] for key in ("farm", "id", "permit", "built", "status", "rating")] + ["Serial", "Hub height"]
    rows = [
        [own.farm, own.name, own.built - timedelta(700), own.built, style["running"], "2300", own.serial, "80.5"]
        for own in turbines
    ]
    optional = {style["permit"], style["rating"], "Serial", "Hub height"}
    if chance.random() < 0.4:
        expected = chance.choice(["", date(2025, 6, 14)])
        rows.append([turbines[0].farm, "X9", date(2024, 3, 17), expected, style["unbuilt"], "4200", "77", "120.5"])
    else:
        optional.add(style["status"])
    return _some_columns(chance, titles, rows, optional)


def _log(chance, turbines, words, style):
    layout = chance.choice(["text", "text", "part", "part and text", "part and verb"])
    has_status, is_odd, spell = chance.random() < 0.6, chance.random() < 0.25, chance.choice([" ", " ", "_"])
    rows = []

    def add(turbine, part, is_whole, is_done=True):
        day, name = _day(chance, turbine.built + timedelta(400)), style["names"][PARTS.index(part)] if part else "Tower"
        texts = words["whole" if is_whole else "less"] + words["odd_whole" if is_whole else "odd_less"] * is_odd
        text = chance.choice(texts if part else words["other"]).format(name)
        text = words["verbs"][not is_whole] if layout == "part and verb" else text
        status = chance.choice(style["finished" if is_done else "undone"])
        ids = [str(4_000_000 + len(rows)), turbine.farm, turbine.name.replace(" ", spell)]
        rows.append([*ids, name, text, day - timedelta(75), day if is_done or chance.random() < 0.5 else "", status])
        if is_whole and is_done:
            turbine.fitted[part] = max(day, turbine.fitted[part])

    for _ in range(chance.randint(2, 12)):
        add(chance.choice(turbines), chance.choice(PARTS), True)
    for _ in range(chance.randint(0, 12)):
        add(chance.choice(turbines), None if layout == "part" else chance.choice([*PARTS, None]), False)
    for _ in range(chance.randint(0, 4) * has_status):
        add(chance.choice(turbines), chance.choice(PARTS), True, is_done=False)
    chance.shuffle(rows)
    titles = [style[key] for key in ("order", "farm", "id", "part", "text", "created", "done", "progress")]
    absent = {"text": [style["part"]], "part": [style["text"]]}.get(layout, []) + [style["progress"]] * (not has_status)
    kept = [place for place, title in enumerate(titles) if title not in absent]
    titles, rows = [titles[place] for place in kept], [[row[place] for place in kept] for row in rows]
    ids_repeat = len({own.name for own in turbines}) < len(turbines)
    return _some_columns(chance, titles, rows, {style["order"], style["created"], *[style["farm"]] * (not ids_repeat)})
