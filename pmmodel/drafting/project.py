"""Put a draft together, and write it."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from pmmodel.common.display import count, some
from pmmodel.common.months import Month, month_at
from pmmodel.common.problems import InputError, Problem
from pmmodel.drafting.ages_draft import age_columns, draft_ages
from pmmodel.drafting.exports import Export, open_exports
from pmmodel.drafting.figure_sections import farm_sections, model_sections
from pmmodel.drafting.file_names import gather_by_turbine, with_part_in_name
from pmmodel.drafting.findings_draft import draft_findings
from pmmodel.drafting.identities import has_turbines, words_of
from pmmodel.drafting.log_draft import LogDraft, dates_of_parts, draft_log, part_dates, sections_of, settle_beginnings
from pmmodel.drafting.model_groups import ASSUMED_MW, Groups, Site, group_turbines
from pmmodel.drafting.part_choice import Vocabulary, part_columns
from pmmodel.drafting.register_draft import RegisterDraft, draft_register
from pmmodel.drafting.roles import ROLES, Role, guess_role, is_gone, register_likeness
from pmmodel.drafting.sections import Ask, Section, nobody
from pmmodel.drafting.starting_values import LIFE_MONTHS, SOURCES
from pmmodel.drafting.stock_draft import draft_stock
from pmmodel.drafting.traits import with_examples
from pmmodel.settings.hints import QUESTION

_NOT_USED = "none of these, so leave it out"
_MANY_TURBINES = 500


@dataclass
class Draft:
    path: Path
    found: list[str] = field(default_factory=list)  # what each file was taken for
    questions: list[str] = field(default_factory=list)  # those that stop the plan, in the file's order


def draft_project(folder: Path, files: Sequence[Path], site: Site | None = None, ask: Ask = nobody) -> Draft:
    """Write `folder`/fleet.toml. The files stay where and as they are, and nothing is overwritten."""
    draft, now = Draft(folder / "fleet.toml"), month_at(None, "UTC")
    if draft.path.exists() or draft.path.is_symlink():
        raise InputError(Problem(str(draft.path), "it exists already", "choose another folder"))
    exports, draft.found = open_exports(files, folder)
    top = Section(
        "", "Drafted from your exports. Each guess has its evidence beside it: read them before you plan.", ask
    )
    chosen, exports = _choose_register(exports, top, draft, some(map(str, files), 3))
    register = draft_register(chosen, exports, ask)
    groups = group_turbines(register, site)
    draft.found.append(f"{chosen.name}: the register, with {count(register.table.rows.height, 'turbine')}")
    names = [*(register.ids.titles if register.ids else []), *filter(None, [register.farm]), *groups.titles]
    words = Vocabulary(words_of(chosen.cells, names))
    exports = gather_by_turbine(exports, register.ids, folder.resolve())
    exports = [with_part_in_name(own) if has_turbines(own, register.ids) else own for own in exports]
    roles = _choose_roles(exports, register, top, draft)
    tables = list(_table_sections(roles, register, groups, words, ask, now))
    _settle_top(top, register, groups, now, draft)
    models = [section for model in groups.models for section in model_sections(model, words)]
    sections = [top, register.table, *tables, *farm_sections(groups.farms), *models]
    draft.questions = [question for section in sections for question in section.questions]
    _write(draft.path, _text(sections, bool(draft.questions)))
    return draft


def _choose_register(exports: list[Export], top: Section, draft: Draft, files: str) -> tuple[Export, list[Export]]:
    """With the exports that may be something else."""
    likeness = {export: own for export in exports if (own := register_likeness(export))}
    if not likeness:
        remedy = "add a file with a row for each turbine, which has its id and its commissioning date"
        raise InputError(Problem(files, "no table in it is a register of turbines", remedy))
    best = max(likeness, key=likeness.__getitem__)
    is_dated = {export: own[1] or own[:3] == likeness[best][:3] for export, own in likeness.items()}
    rivals = [export for export in likeness if export is not best and is_dated[export]]
    if serious := [export for export in rivals if not is_gone(export)]:
        names = {export.name: export for export in [best, *serious]}
        if len(names) > len(serious) and (answer := top.ask("Which is the register of your turbines?", list(names))):
            rivals, best = [own for own in [best, *rivals] if own is not names[answer]], names[answer]
        else:
            top.leave_open(
                f"{best.name} is taken as the register, but {some(own.name for own in serious)} may list turbines too. "
                "Is it the right one? To read several files, give [turbines] a path with * in it, or a folder."
            )
    draft.found += [f"{export.name}: not used, since a project has one register" for export in rivals]
    return best, [export for export in exports if export is not best and export not in rivals]


def _choose_roles(
    exports: list[Export], register: RegisterDraft, top: Section, draft: Draft
) -> list[tuple[Export, Role, str]]:
    """Each export that is used, with the reason for its role."""
    roles = list[tuple[Export, Role, str]]()
    for export in exports:
        if (guess := guess_role(export, register.ids)) is None:
            draft.found.append(f"{export.name}: not used, since it names no major component")
            continue
        role, why = guess.role, f"since {guess.why}"
        if role is None:
            question = f"What is in {export.name}? It has {some(map(with_examples, export.cells.iter_columns()), 5)}."
            answer = top.ask(question, [*ROLES.values(), _NOT_USED])
            role, why = next((own for own, text in ROLES.items() if text == answer), None), "as you said"
            if answer is None:
                top.leave_open(
                    f"{question} It is not used. If it is a log, findings or stock, draft again on a terminal, "
                    "or with one of those words in the file's name."
                )
        if role in ("orders", "ages") and (first := next((own for own, taken, _ in roles if taken == role), None)):
            top.leave_open(
                f"Both {first.name} and {export.name} hold {ROLES[role]}, and only the first is read. Is that enough? "
                f"To read both, give [{role}] a path with * in it, or a folder."
            )
            role = None
        draft.found.append(f"{export.name}: {ROLES[role] if role else 'not used'}")
        if role:
            roles.append((export, role, f"{ROLES[role]}, {why}."))
    return roles


def _table_sections(
    roles: list[tuple[Export, Role, str]],
    register: RegisterDraft,
    groups: Groups,
    words: Vocabulary,
    ask: Ask,
    now: Month,
) -> Iterator[Section]:
    own, ids = register.table.export, register.ids
    logs = list[LogDraft]()
    for export, about in ((export, about) for export, role, about in roles if role == "replacements"):
        if not part_columns(export) and part_dates(export):
            yield from dates_of_parts(export, register, ask)
        else:
            logs.append(draft_log(export, about, register, words, ask))
    settle_beginnings(logs, register, now)
    yield from (section for log in logs for section in sections_of(log))
    yield from dates_of_parts(own, register, ask)
    if age_columns(own, must_say_age=True) and not any(role == "ages" for _, role, _ in roles):
        yield draft_ages(own, "it also has the ages of parts.", ids, words, ask, is_register=True)
    for export, role, about in roles:
        if role == "ages":
            yield draft_ages(export, about, ids, words, ask)
        elif role == "condition":
            yield draft_findings(export, about, ids, words, ask)
        elif role == "orders":
            yield draft_stock(export, about, ids, groups.models, words, ask)


def _settle_top(top: Section, register: RegisterDraft, groups: Groups, now: Month, draft: Draft) -> None:
    sites = " and ".join(sorted({model.site for model in groups.models}, reverse=True))
    draft.found.append(f"The starting values are for {sites} turbines, {groups.about_site}")
    top.remark(f"{draft.found[-1]}.")
    if unrated := sum(model.turbines for model in groups.models if model.rated_mw is None):
        draft.found.append(f"No rating was found for {count(unrated, 'turbine')}, so {ASSUMED_MW:g} MW is assumed")
    top.set("starting_values", True, "Every plan says that the figures are not yours. Remove this once they are")
    top.set("cost_unit", "kUSD", "A label: thousands of US dollars")
    top.set("repairs", "scheduled", "A failed turbine stands until a crane comes")
    top.set("lifetimes", "learned", "The lives below are only where learning from your log starts")
    if register.table.rows.height > _MANY_TURBINES:
        top.set("solver", "direct", "The same answers as the default, faster for a large fleet")
    if old := int((register.commissioned < now - LIFE_MONTHS.value).sum()):
        top.remark(
            f"There is no plan for the {count(old, 'turbine')} older than life_months. If they are to run on, "
            "raise that, or add min_months_left = 60 here."
        )
    for line in draft.found:
        if "not used" in line:
            top.remark(f"{line}.")


def _text(sections: list[Section], has_questions: bool) -> str:
    numbers = itertools.count(1)
    text = "\n\n".join(section.text(numbers) for section in sections)
    sources = Section("", "The sources of the starting values. They disagree by up to 17 times.")
    for name, source in SOURCES.items():
        if re.search(rf"\b{name}\b", text):
            sources.remark(f"{name}: {source}")
    how = Section(
        "",
        f"Nothing is planned while a line starts with {QUESTION}. Answer it, by removing the # before one of the lines "
        "below it or as it says, and then delete it.",
    )
    return "\n\n".join([*[how.text(numbers)] * has_questions, text, sources.text(numbers)]) + "\n"


def _write(path: Path, text: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8", errors="backslashreplace") as file:
            file.write(text)
    except OSError as error:
        cause = f"cannot write there: {error.strerror}"
        raise InputError(Problem(str(path.parent), cause, "choose another folder")) from None
