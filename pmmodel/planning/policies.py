"""Compare policies on a whole fleet by simulation."""

from dataclasses import asdict, dataclass

from pmmodel.common.problems import InputError, Problem
from pmmodel.fleet.state import ON_ALARM, PLAN, RUN_TO_FAILURE, THRESHOLD
from pmmodel.learning.knowledge import Knowledge
from pmmodel.model.simulate import Estimate
from pmmodel.model.tables import Method
from pmmodel.model.turbine import Floats
from pmmodel.planning import futures as simulation
from pmmodel.planning.coordinate import FleetPlan, coordinate_fleet
from pmmodel.planning.futures import Futures, Outline
from pmmodel.planning.limits import Limits
from pmmodel.planning.situation import Situation
from pmmodel.planning.solve import solve_directly
from pmmodel.planning.tables import model_tables
from pmmodel.planning.work import Executor, in_this_thread
from pmmodel.store.cache import Cache
from pmmodel.store.run import Run


@dataclass(frozen=True)
class Comparison:
    costs: dict[str, Floats]  # each policy's fleet total on each path
    notices: list[str]

    def as_dict(self) -> dict[str, dict[str, float]]:
        return {policy: asdict(Estimate.of(costs)) | {"paths": len(costs)} for policy, costs in self.costs.items()}


def plan_directly(situation: Situation, execute: Executor = in_this_thread) -> FleetPlan:
    return coordinate_fleet(situation, solve_directly(situation), execute)


def simulate_plan(
    plan: FleetPlan, policies: tuple[int, ...], paths: int, seed: int, execute: Executor = in_this_thread
) -> Futures:
    outline = Outline(paths, seed, 0, policies)
    if not plan.situation.tables.all:
        cause, remedy = "no turbine is running or still to come", "give them an end_of_life, or set min_months_left"
        raise InputError(Problem(plan.situation.limits.file, cause, remedy))
    return simulation.simulate_futures(plan, outline, execute)


def compare_policies(
    known: Knowledge,
    limits: Limits,
    previous: Run | None,
    cache: Cache,
    paths: int | None,
    seed: int,
    execute: Executor = in_this_thread,
) -> Comparison:
    def planned(method: Method) -> FleetPlan:
        tables = model_tables(known, limits, method, cache, execute)
        return plan_directly(Situation.of(known, limits, tables, previous), execute)

    plan, costs, notices = planned("finite-life"), {}, []
    policies = simulation.policies_for(plan.situation)
    paths = paths or simulation.path_count(plan.situation, most=5000 if limits.limited.any() else 100_000)
    futures = simulate_plan(plan, policies, paths, seed, execute)
    costs["run_to_failure"] = futures.lifetime_cost(RUN_TO_FAILURE)
    models = [group.model for group, _ in plan.situation.tables.all]
    if ON_ALARM in policies:
        costs["on_alarm"] = futures.lifetime_cost(ON_ALARM)
    warns = ON_ALARM in policies or any(part.warning_months for model in models for part in model.components)
    if THRESHOLD in policies:
        costs["threshold"] = futures.lifetime_cost(THRESHOLD)
    elif any(group.other_variants for group, _ in plan.situation.tables.all):
        notices.append("the paper's method is left out, since it cannot tell variants apart")
    elif warns or limits.discount_rate or any(model.has_seasonal_costs for model in models):
        notices.append("the paper's method is left out, since it has no alarms, no seasons and no discounting")
    else:
        costs["paper"] = simulate_plan(planned("paper"), (PLAN,), paths, seed, execute).lifetime_cost(PLAN)
    return Comparison(costs | {"finite-life": futures.lifetime_cost(PLAN)}, notices)
