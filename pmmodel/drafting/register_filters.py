"""Keep the rows of a register that are wind turbines, built and in use."""

import re

from pmmodel.drafting.tables import TableDraft
from pmmodel.drafting.traits import is_titled, titled
from pmmodel.drafting.work_texts import judge, parts_in
from pmmodel.records.statuses import NOT_RUNNING, NOT_RUNNING_CODES, TECHNOLOGY_TITLE

IN_USE = "Are those turbines built and in use?"
_RUNNING = (
    r"(?i)(in )?(operation(al)?|operating|service|use|betrieb|drift|bedrijf)|running|active|aktiv|online|built|"
    r"commissioned|existing|producing|i drift|en service|en operación"
)
_NOT_BUILT = (
    NOT_RUNNING
    + "|^(not ready|consented|permitted|approved|proposed|(in )?development|genehmigt|im bau|sold|scrapped)$"
)
_A_TURBINE = r"(?i)(wind.?)?turbine(.?generator)?|wtg|wea|wka|wind(energie|kraft)anlage|(vind)?mølle"
_OTHER_ASSET = (
    r"(?i)sub.?station|\bsubst?\b|met.?mast|umspannwerk|übergabestation|messmast|switchgear|\bbuilding\b|"
    r"\bwarehouse\b|(export|array) cable|balance of plant"
)
_ASSET_TITLE = "descr|name|type|typ$|class|categor|bezeichnung|^asset|^equipment|^unit|^id$|^turbine|functionalloc"
_PLACE_TITLE = "farm|site|park|grid|connect|substation|drive|owner|operator"
_MOST_STATUSES = 25


def keep_turbines(table: TableDraft) -> None:
    """A list of assets also has substations, masts, solar farms, and the turbines' own parts."""
    for title in titled(table.export.texts, TECHNOLOGY_TITLE):
        wind = [value for value in table.values(title) if "wind" in value.lower()]
        if wind and len(wind) < len(table.values(title)):
            _keep(table, title, wind)
    titles = [title for title in titled(table.export.texts, _ASSET_TITLE) if not is_titled(title, _PLACE_TITLE)]
    for title in titled(titles, "type|typ$|class|categor"):
        if len(values := table.values(title)) <= _MOST_STATUSES:
            turbines = [value for value in values if re.fullmatch(_A_TURBINE, value)]
            if turbines and len(turbines) < len(values) and "" not in values:
                _keep(table, title, turbines)
    for title in (title for title in titles if not is_titled(title, "gear|getriebe|generator|blade|bearing")):
        values = table.values(title)
        others = [value for value in values if re.search(_OTHER_ASSET, value)]
        others += [own for own in values if parts_in(own) and judge(own, set(), False) == "yes" and own not in others]
        if len(others) < len(values):
            table.drop_unless_confirmed(title, others, "Are those wind turbines?")


def _keep(table: TableDraft, title: str, values: list[str]) -> None:
    others = [value for value in table.values(title) if value not in values]
    table.set(("keep", title), values, f"This keeps {table.tally(title, values)}, and not {table.tally(title, others)}")
    table.rows = table.rows.filter(table.is_in(title, values))


def keep_running(table: TableDraft) -> bool:
    """Returns whether a column says that the rest are running."""
    says_so = False
    for title in table.free():
        if table.rows[title].n_unique() > _MOST_STATUSES:
            continue
        codes = next((own for key, own in NOT_RUNNING_CODES.items() if is_titled(title, key)), None)
        values = table.values(title)
        stopped = [value for value in values if re.search(codes or _NOT_BUILT, value)]
        running = [value for value in values if re.fullmatch(_RUNNING, value) or (codes and value not in stopped)]
        is_status = is_titled(title, "status|^statut|^estado|^(operating|asset|turbine)?state$|zustand")
        if not (stopped or running or is_status) or (title not in table.export.texts and not (codes or is_status)):
            continue
        if unknown := [value for value in values if value not in stopped + running] if len(values) > 1 else []:
            table.drop(title, stopped, "Not built, or gone")
            table.drop_unless_confirmed(title, unknown, IN_USE)
        elif stopped and running:
            _keep(table, title, running)
        table.taken.add(title)
        says_so |= bool(running)
    return says_so
