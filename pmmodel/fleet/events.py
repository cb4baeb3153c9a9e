"""What happens to one simulated turbine in a month, and what it costs."""

from pmmodel.fleet import diary as book
from pmmodel.fleet import world as w
from pmmodel.fleet.diary import Diary
from pmmodel.fleet.rule import Kit, wants_replacing
from pmmodel.fleet.world import NEVER, PINNED, RUN_TO_FAILURE, UNBOOKED, Record, Records, Tally, World
from pmmodel.jit.compiling import inner
from pmmodel.model.draws import NO_ALARM, alarmed_life, mix, months_under_estimate, quiet_life, uniform
from pmmodel.model.tables import ALARMED, FIRST_ESTIMATE, QUIET


@inner
def draw_fate(kit: Kit, world: World, policy: int, path: int, turbine: Record, part: Record, j: int, now: int) -> None:
    """When the part in slot `j` will fail and raise its alarm, by this path's truth."""
    tables, key, number = kit.tables, turbine.key, world.futures[path]
    shape, scale, age, alarm = world.shape[path, part.kind], world.scale[path, part.kind], now - part.fitted, NO_ALARM
    if part.nth == 0 and part.age_row >= 0:
        choice = uniform(mix(mix(mix(key, number), j), -2)) * world.possible_ages.shape[1]
        age = world.possible_ages[part.age_row, int(choice)]
    if part.condition == QUIET:
        life, alarm = quiet_life(shape, scale, tables.detection[j], tables.warning[j], age, key, number, j, part.nth)
    elif part.condition == ALARMED:
        life = alarmed_life(shape, scale, tables.warning[j], age, key, number, j, part.nth)
    else:
        row = part.condition - FIRST_ESTIMATE
        life = months_under_estimate(tables.estimates[row, 3], int(tables.estimates[row, 4]), key, number, j, part.nth)
    part.fails, part.alarms = now + life, NO_ALARM if policy == RUN_TO_FAILURE else now + alarm


@inner
def find_next_event(kit: Kit, turbine: Record, parts: Records) -> None:
    turbine.event = NEVER
    for j in range(len(kit.ages)):
        turbine.event = min(turbine.event, parts[j].fails, parts[j].alarms)


@inner
def take_next_pin(kit: Kit, world: World, turbine: Record, parts: Records) -> None:
    """Pins are in the diary from the start."""
    if turbine.pin < turbine.pins_end:
        turbine.booking, turbine.visit, turbine.price = (
            PINNED,
            world.pins[turbine.pin].month,
            world.pins[turbine.pin].price,
        )
        for j in range(len(kit.ages)):
            parts[j].chosen = world.pinned_parts[turbine.pin, j]
        turbine.pin += 1


@inner
def live_month(
    kit: Kit,
    world: World,
    diary: Diary,
    tally: Tally,
    policy: int,
    path: int,
    turbine: Record,
    parts: Records,
    month: int,
) -> bool:
    """A month with a failure, an alarm or a visit. True if a booking was given up."""
    slots, failure = len(kit.ages), False
    for j in range(slots):
        failure |= parts[j].fails == month
        if parts[j].alarms == month:
            parts[j].condition, parts[j].alarms = ALARMED, NO_ALARM
    on_time = turbine.visit == month and (turbine.booking == PINNED or not failure)
    gives_up = not on_time and turbine.booking not in (UNBOOKED, PINNED)
    if gives_up:
        for j in range(slots):
            if parts[j].chosen and not parts[j].ready and 0 < parts[j].lead >= turbine.visit - month:
                parts[j].ready = turbine.visit  # it is on order by now
        book.unbook(world, diary, turbine)
    if failure or on_time:
        _replace_parts(kit, world, diary, tally, policy, path, turbine, parts, month, failure, on_time)

    if turbine.booking == PINNED and not on_time:
        remaining = False
        for j in range(slots):
            remaining |= parts[j].chosen != 0
        if not remaining:
            book.unbook(world, diary, turbine)
    if on_time:
        turbine.booking, turbine.visit = UNBOOKED, 0
    if turbine.booking == UNBOOKED:
        take_next_pin(kit, world, turbine, parts)
    find_next_event(kit, turbine, parts)
    return gives_up


@inner
def _replace_parts(
    kit: Kit,
    world: World,
    diary: Diary,
    tally: Tally,
    policy: int,
    path: int,
    turbine: Record,
    parts: Records,
    month: int,
    failure: bool,
    on_time: bool,
) -> None:
    tables, left, farm, counted = kit.tables, turbine.ends - month, turbine.farm, month <= tally.detail.shape[1]
    setup = tables.failure_setup[left] if failure else tables.visit_setup[left] - turbine.share
    spent, replaced = setup, 0
    for j in range(len(kit.ages)):
        part, age = parts[j], month - parts[j].fitted
        failed, booked = part.fails == month, on_time and part.chosen != 0
        price = tables.failure_cost[j] if failed else tables.replacement_cost[j] + tables.value_loss[j] * age
        if not (failed or booked):
            if policy == RUN_TO_FAILURE:
                continue
            at_hand = tables.replace_at_failures[j] if failure else part.lead == 0 and part.condition != QUIET
            if not (
                (at_hand or 0 < part.ready <= month)
                and wants_replacing(kit, policy, j, age, part.condition, left)
                and book.spend_if_it_fits(world, diary, month, price)
            ):
                continue
        spent, replaced = spent + price, replaced + 1
        if counted:
            what = w.FAILURES if failed else w.CHANGED_AT_FAILURES if failure else w.SCHEDULED
            tally.detail[farm, month - 1, part.column, what] += 1
            tally.detail[farm, month - 1, part.column, w.COST] += price
            tally.spending[farm, month - 1, what] += price
        if failed and month <= part.lead:
            tally.lead_failures[path, part.kind] += 1
        part.fitted, part.condition, part.nth, part.ready, part.chosen = month, QUIET, part.nth + 1, 0, 0
        draw_fate(kit, world, policy, path, turbine, part, j, month)

    if counted:
        tally.spending[farm, month - 1, w.FAILURES if failure else w.SCHEDULED] += setup
        for j in range(len(kit.ages)):
            tally.detail[farm, month - 1, parts[j].column, w.COST] += (parts[j].fitted == month) * setup / replaced

    crane = world.farms[farm].mobilisation
    if crane and not failure and diary.crane_paid[farm] != month:
        diary.crane_paid[farm], spent = month, spent + crane
        if counted:
            tally.spending[farm, month - 1, w.CRANES] += crane
    year = book.year_of(world, month)
    tally.by_year[path, year] += spent
    tally.discounted[path, year] += spent * world.discounts[month] * (1 if world.farms[farm].limited else world.one_in)
    if month <= tally.months:
        tally.by_farm[farm, path, year] += spent
