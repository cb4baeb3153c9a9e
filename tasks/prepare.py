"""From records to all that the solves need."""

from pmmodel.tasks.cache import Cache
from pmmodel.tasks.coordinate import Inputs
from pmmodel.tasks.fixed_work import fixed_work
from pmmodel.tasks.ingest.fleet import Fleet
from pmmodel.tasks.orders import standing_orders
from pmmodel.tasks.publish.run import Run
from pmmodel.tasks.sites import group_fleet
from pmmodel.tasks.tables import tables_for
from pmmodel.tasks.window import Window


def prepare(fleet: Fleet, previous: Run | None, cache: Cache) -> Inputs:
    window, orders, groups = Window(fleet), standing_orders(fleet, previous), group_fleet(fleet)
    fixed = fixed_work(window, orders)
    return Inputs(window, groups, tables_for(groups, fleet.project.settings, cache), orders, *fixed)
