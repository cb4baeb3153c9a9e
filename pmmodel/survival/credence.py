"""How far to believe that a plain Weibull is not enough."""

import numpy as np

from pmmodel.model.turbine import Floats
from pmmodel.survival.posterior import log_total

_IGNORED, _BELIEVED = 0.6, 0.8


def departures(prior_chances: Floats, log_evidence: Floats) -> Floats:
    """The chance of each explanation but the first, which is the plain one.

    These are the posterior chances, except that they fade to 0 as their sum falls from 0.8 to 0.6. So a history that
    shows nothing is treated exactly as a plain Weibull, and nothing jumps as the evidence grows.
    """
    logs = np.log(prior_chances) + log_evidence
    chances = np.exp(logs - log_total(logs))[1:]
    return np.asarray(chances * np.clip((chances.sum() - _IGNORED) / (_BELIEVED - _IGNORED), 0, 1))
