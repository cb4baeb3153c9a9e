"""Random fleets in random export styles: a draft gives the right ages or asks, and never gives other ages."""

from collections import Counter
from datetime import date

from export_styles import PARTS, months_old, write_exports
from projects import MONTH, read, refusal

from pmmodel.drafting.project import draft_project

SEEDS = range(60)


def outcome(folder, seed):
    folder.mkdir()
    files, turbines = write_exports(folder, seed)
    draft = draft_project(folder / "site", files)
    if draft.questions:
        assert "question_1 is still open" in str(refusal(draft.path))
        return "asked"
    fleet, month = read(draft.path), date.fromisoformat(f"{MONTH}-01")
    found = [
        tuple(int(ages[fleet.model_of(place).names.index(part)]) for part in PARTS)
        for place, ages in enumerate(fleet.ages.months)
    ]
    true = {own.serial: tuple(months_old(own.fitted[part], month) for part in PARTS) for own in turbines}
    for own in turbines:
        names = {own.name, own.serial, f"{own.farm}-{own.name}", f"{own.name}-{own.farm}"}
        assert [ages for name, ages in zip(fleet.turbines["turbine_id"], found) if name in names] == [true[own.serial]]  # noqa: B905
    assert len(found) == len(turbines)
    return "planned"


def test_right_ages_or_a_question(tmp_path):
    outcomes = Counter(outcome(tmp_path / f"seed {seed}", seed) for seed in SEEDS)
    assert outcomes["planned"] > len(SEEDS) / 4, "asking is no way round drafting"
