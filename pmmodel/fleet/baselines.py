"""What an operator would decide without a plan, under immediate repairs. Running to failure then decides nothing."""

from pmmodel.fleet.decide import Decision, start_decision
from pmmodel.fleet.ledger import FITS, enter, limit_in_the_way
from pmmodel.fleet.state import NEVER, Scenario, State, count_parts, price_of_visit, soonest
from pmmodel.jit.compiling import inner
from pmmodel.model.tables import QUIET


@inner
def decide_on_alarm(scenario: Scenario, state: State, first: int, end: int, now: int, out: Decision) -> None:
    """Book the first month that has room and a new part for each alarm, whatever it costs."""
    has_ledger = False
    for i in range(first, end):
        turbine, earliest, out.visit[i] = state.turbines[i], NEVER, 0
        for j in range(0 if turbine.visit else count_parts(state, turbine)):
            if state.parts[i, j].condition > QUIET:
                earliest = min(earliest, soonest(turbine, state.parts[i, j], now))
        is_limited, is_open = scenario.farms[turbine.farm].is_limited, state.prices[turbine.group].tables.is_open
        if is_limited and earliest <= turbine.ends and not has_ledger:
            start_decision(scenario, state, first, end, now, NEVER, out)
            has_ledger = True
        for month in range(earliest, turbine.ends + 1):
            if is_open[turbine.ends - month]:
                if is_limited:
                    price = price_of_visit(state, i, month, now)
                    if limit_in_the_way(out.ledger, turbine.farm, month, 1, price) != FITS:
                        continue
                    enter(out.ledger, turbine.farm, month, price)
                out.visit[i] = month
                break
