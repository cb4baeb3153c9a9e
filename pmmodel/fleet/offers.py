"""Bids as plain Python values, from which the published choice is made."""

from typing import NamedTuple

import numpy as np

from pmmodel.fleet.bids import Bids
from pmmodel.fleet.decide import Decision
from pmmodel.fleet.ledger import FITS, Ledger, capacity_in_the_way, crane_price, enter, limit_in_the_way
from pmmodel.fleet.state import Scenario, State, price_of_visit
from pmmodel.jit.compiling import kernel
from pmmodel.model.turbine import Floats


class Offer(NamedTuple):
    turbine: int
    farm: int
    month: int
    gain: float
    price: float  # of the visit, without its crane
    is_repair: bool = False

    @property
    def campaign(self) -> tuple[int, int]:
        return self.farm, self.month


class Auction(NamedTuple):
    offers: list[Offer]  # each of which would fit alone
    call_prices: dict[tuple[int, int], float]  # K, for each of their campaigns

    def surplus(self, taken: list[Offer]) -> float:
        calls = sum(self.call_prices[campaign] for campaign in sorted({offer.campaign for offer in taken}))
        return sum(offer.gain for offer in taken) - calls

    def bound(self) -> float:
        """The surplus if there were no limits."""
        totals = {campaign: -price for campaign, price in self.call_prices.items()}
        for offer in self.offers:
            totals[offer.campaign] += offer.gain
        return sum(max(total, 0.0) for total in totals.values())

    def fits(self, taken: list[Offer], ledger: Ledger) -> bool:
        ledger = ledger.copy()
        for offer in repairs_first(taken):
            if obstacle(ledger, offer) != FITS:
                return False
            accept(ledger, offer)
        return True


def obstacle(ledger: Ledger, offer: Offer) -> int:
    if offer.is_repair:
        return capacity_in_the_way(ledger, *offer.campaign, 1)
    return limit_in_the_way(ledger, *offer.campaign, 1, offer.price)


def accept(ledger: Ledger, offer: Offer) -> None:
    ledger.cranes[offer.campaign] |= offer.is_repair
    enter(ledger, *offer.campaign, offer.price)


def repairs_first(offers: list[Offer]) -> list[Offer]:
    """Their cranes then cost the cap nothing."""
    return sorted(offers, key=lambda offer: not offer.is_repair)


def month_offers(state: State, decision: Decision, count: int, month: int) -> list[Offer]:
    """The bids that `collect_bids` has listed."""
    bids = decision.bids[:count][["turbine", "amount", "price", "is_repair"]].tolist()
    return [Offer(i, int(state.turbines[i].farm), month, *bid) for i, *bid in bids]


def month_auction(scenario: Scenario, ledger: Ledger, offers: list[Offer]) -> Auction:
    for_repairs, farms = ledger.copy(), scenario.farms
    for offer in offers:
        for_repairs.cranes[offer.campaign] |= offer.is_repair
    offers = [offer for offer in offers if obstacle(for_repairs, offer) == FITS]
    calls = {o.campaign: float(farms[o.farm].call_price) if crane_price(ledger, *o.campaign) else 0.0 for o in offers}
    return Auction(offers, calls)


def window_offers(scenario: Scenario, state: State, bids: Bids, window: int) -> list[Offer]:
    """Each turbine's visit in each month of the window, against letting the whole window go by."""
    prices = np.zeros((len(state.turbines), min(window, len(scenario.discounts) - 1) + 1))
    _price_visits(state, prices)
    offers = []
    for i, turbine in enumerate(state.turbines):
        if not turbine.visit and turbine.first_bid <= (last := min(window, turbine.ends)):
            for month in range(turbine.begins, last + 1):
                if (gain := float(bids.passing[i, last] - bids.cost[i, month])) >= 0:
                    offers.append(Offer(i, int(turbine.farm), month, gain, float(prices[i, month])))
    return offers


def window_auction(bids: Bids, ledger: Ledger, offers: list[Offer]) -> Auction:
    """A crane is paid for with the chance that failures do not pre-empt all the visits that could use it."""
    offers, none_lasts = [offer for offer in offers if obstacle(ledger, offer) == FITS], dict[tuple[int, int], float]()
    for offer in offers:
        none_lasts[offer.campaign] = none_lasts.get(offer.campaign, 1.0) * (1 - bids.weight[offer.turbine, offer.month])
    return Auction(offers, {key: crane_price(ledger, *key) * float(1 - chance) for key, chance in none_lasts.items()})


@kernel
def _price_visits(state: State, prices: Floats) -> None:
    for i in range(len(prices)):
        for month in range(state.turbines[i].begins, min(prices.shape[1], state.turbines[i].ends + 1)):
            prices[i, month] = price_of_visit(state, i, month, 1)
