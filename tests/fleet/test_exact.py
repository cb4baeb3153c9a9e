"""The MILP that makes the published choice among bids."""

import itertools
import os
import signal
import sys
import threading
import traceback

import numpy as np
import pytest
from projects import wait_for
from scipy.optimize import linear_sum_assignment

from pmmodel.fleet.check import Visit, breaches
from pmmodel.fleet.exact import solve
from pmmodel.fleet.ledger import Ledger
from pmmodel.fleet.offers import Auction, Offer


def random_auction(rng):
    """Five turbines at two farms, in a December and the two months after."""
    limits = rng.choice([0.0, 30.0, 80.0], 2), rng.choice([1, 2, np.inf], 2), float(rng.choice([2, 3, np.inf]))
    ledger = Ledger.empty(*limits, rng.choice([200, 350, np.inf], 2), 11, 3)
    offers = [
        Offer(turbine, turbine % 2, month, rng.uniform(0, 100), rng.uniform(40, 120))
        for turbine in range(5)
        for month in range(1, 4)
        if rng.random() < 0.7
    ]
    return Auction(offers, {offer.campaign: 0.8 * ledger.mobilisation[offer.farm] for offer in offers}), ledger


def is_allowed(ledger, taken):
    return not breaches(ledger, [Visit(offer.farm, offer.month, offer.price) for offer in taken])


@pytest.mark.parametrize("seed", range(12))
def test_the_choice_is_the_best_of_all(seed):
    auction, ledger = random_auction(np.random.default_rng(seed))
    each = [[None, *(offer for offer in auction.offers if offer.turbine == turbine)] for turbine in range(5)]
    choices = ([offer for offer in choice if offer] for choice in itertools.product(*each))
    best = max(auction.surplus(taken) for taken in choices if is_allowed(ledger, taken))
    taken, bound, finished = solve(auction, ledger, [], 60, 0)
    assert (is_allowed(ledger, taken), finished) == (True, True)
    assert (auction.surplus(taken), bound) == pytest.approx((best, best))


def test_one_visit_a_month_is_an_assignment_problem():
    gains = np.random.default_rng(0).uniform(0, 100, (30, 20))
    offers = [Offer(turbine, 0, month + 1, gain, 0.0) for (turbine, month), gain in np.ndenumerate(gains)]
    auction = Auction(offers, {offer.campaign: 0.0 for offer in offers})
    ledger = Ledger.empty(np.zeros(1), np.full(1, np.inf), 1.0, np.full(2, np.inf), 0, 20)
    best = gains[linear_sum_assignment(gains, maximize=True)].sum()
    assert auction.surplus(solve(auction, ledger, [], 60, 0).taken) == pytest.approx(best)


def test_without_time_the_starting_choice_stands():
    auction, ledger = random_auction(np.random.default_rng(0))
    taken, _, finished = solve(auction, ledger, auction.offers[:1], 0, 0)
    assert (taken, finished) == (auction.offers[:1], False)


def test_sigterm_inside_the_solver_is_a_stop_and_no_solver_error():
    rng, solving_thread = np.random.default_rng(0), threading.get_ident()
    ledger = Ledger.empty(np.full(20, 250.0), np.full(20, 6.0), 14.0, np.full(2, 9000.0), 0, 24)
    offers = [Offer(i, i % 20, t, *rng.uniform(100, 300, 2)) for i in range(200) for t in range(1, 25)]

    def is_solving():
        stack = traceback.extract_stack(sys._current_frames()[solving_thread])
        return ".run()" in (stack[-1].line or "")  # a frame between two lines has none

    def stop():
        wait_for(is_solving)
        os.kill(os.getpid(), signal.SIGTERM)

    before = signal.signal(signal.SIGTERM, signal.default_int_handler)  # as the command does
    try:
        with pytest.raises(KeyboardInterrupt):
            threading.Thread(target=stop).start()
            solve(Auction(offers, {offer.campaign: 250.0 for offer in offers}), ledger, [], 60, 0)
    finally:
        signal.signal(signal.SIGTERM, before)
