"""The sections for farms and models, filled with starting values."""

from collections.abc import Iterator

from pmmodel.common.display import count
from pmmodel.drafting import starting_values as values
from pmmodel.drafting.model_groups import ASSUMED_MW, FarmGroup, ModelGroup, Site
from pmmodel.drafting.part_choice import Vocabulary
from pmmodel.drafting.sections import Section, heading
from pmmodel.drafting.starting_values import OURS, Figure, PartFigures

_MOST_FARMS = 30  # with a crane's price of their own


def _rounded(amount: float) -> float:
    """Two digits are more than the sources can bear."""
    return float(f"{amount:.2g}")


def _scaled(cost: Figure, site: Site, mw: float) -> float:
    figures = values.SITES[site]
    return _rounded(cost.value * (mw / figures.at_mw) ** figures.growth)


def farm_sections(farms: list[FarmGroup]) -> Iterator[Section]:
    """The defaults suit the farm in the middle of the main site's capacity."""
    sites: tuple[Site, ...] = ("onshore", "offshore")
    site = max(sites, key=lambda own: sum(farm.turbines for farm in farms if farm.site == own))
    usual = sorted((farm for farm in farms if farm.site == site), key=lambda farm: farm.rated_mw)
    half, mw = sum(farm.turbines * farm.rated_mw for farm in usual) / 2, ASSUMED_MW
    for farm in usual:
        if half > 0:
            half, mw = half - farm.turbines * farm.rated_mw, farm.rated_mw
    yield _farm(Section("[farm_defaults]", "For each farm that does not say otherwise."), site, mw, whole=True)
    for farm in farms:
        if farm.name and (farm.site != site or (len(farms) <= _MOST_FARMS and farm.rated_mw != mw)):
            yield _farm(Section(heading("farms", farm.name)), farm.site, farm.rated_mw, whole=farm.site != site)


def _farm(section: Section, site: Site, mw: float, whole: bool) -> Section:
    figures = values.SITES[site]
    why = f"{figures.mobilisation_cost.source}. {OURS}: scaled to {mw:.3g} MW {figures.scaling}"
    section.set("mobilisation_cost", _scaled(figures.mobilisation_cost, site, mw), why)
    for key in ("crane_lead_months", "capacity_factor", "price_per_mwh") if whole else ():
        section.set(key, *getattr(figures, key))
    return section


def model_sections(model: ModelGroup, words: Vocabulary) -> Iterator[Section]:
    mw, figures = model.rated_mw or ASSUMED_MW, values.SITES[model.site]
    about = f"{count(model.turbines, 'turbine')}, {model.site}."
    about += " By their maker or type they have no gearbox." * model.is_direct_drive
    section = Section(heading("models", model.name), about)
    if model.aliases:
        section.set("aliases", model.aliases)
    section.set(
        "rated_mw", mw, "From the register" if model.rated_mw else f"{OURS}: the register gives none. Correct it"
    )
    section.set("life_months", *values.LIFE_MONTHS)
    why = f"The crane at one turbine: {figures.visit_setup_cost.source}. {OURS}: three days, scaled {figures.scaling}"
    section.set("visit_setup_cost", _scaled(figures.visit_setup_cost, model.site, mw), why)
    yield section
    parts = dict(values.PARTS)
    if model.is_direct_drive:
        parts["generator"] = values.DIRECT_DRIVE_GENERATOR
        del parts["gearbox"]
    for name, part in parts.items():
        yield _part(name, part, model, words)


def _part(name: str, part: PartFigures, model: ModelGroup, words: Vocabulary) -> Section:
    section, mw = Section(heading("models", model.name, "components", name)), model.rated_mw or ASSUMED_MW
    for key, names in [("aliases", words.aliases), ("patterns", words.patterns)]:
        if name in names:
            section.set(key, names[name], "What your files call it")
    section.set("mean_life_years", *part.mean_life_years[model.site])
    section.set("scale_spread", *values.SCALE_SPREAD)
    section.set("shape_spread", *values.SHAPE_SPREAD)
    price = _rounded(part.price_per_mw.value * mw)
    section.set("part_price", price, f"{part.price_per_mw.value:g} a MW ({part.price_per_mw.source})")
    for key, factor in [("replacement_cost", values.PLANNED_COST), ("failure_cost", values.FAILURE_COST)]:
        section.set(key, float(f"{price * factor.value:.3g}"), factor.source)
    section.set("work_days", *part.work_days[model.site])
    section.set("lead_months", *part.lead_months)
    if not model.is_one_type:
        section.set("spares", 0, f"{OURS}: these turbines are of several types, so no spare fits them all")
    if name in words.alarmed:
        section.set("warning_months", *part.warning_months)
        section.remark(
            "If it is monitored all the time, add the share of failures that are warned of: detection_chance"
        )
    return section
