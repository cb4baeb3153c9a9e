"""What is known of the parts in place, as the public functions take it."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pmmodel.model import ranges
from pmmodel.model.alarms import Chances, chances_of, estimate_hazard, without_alarms
from pmmodel.model.turbine import Bools, Floats, Ints, TurbineModel, require_between


class Findings(NamedTuple):
    """Both are [turbine, part]. An estimate takes the place of an alarm."""

    alarmed: Bools
    months_to_failure: Floats  # the median, or NaN for no estimate

    @classmethod
    def of(
        cls, model: TurbineModel, turbines: int, alarmed: ArrayLike | None, months_to_failure: ArrayLike | None
    ) -> "Findings":
        shape = (turbines, len(model.components))
        flags = np.broadcast_to(False, shape) if alarmed is None else np.asarray(alarmed)
        medians = (
            np.broadcast_to(np.nan, shape)
            if months_to_failure is None
            else np.asarray(months_to_failure, dtype=np.float64)
        )
        for name, values in {"alarmed": flags, "months_to_failure": medians}.items():
            if values.shape != shape:
                raise ValueError(f"{name} has shape {values.shape}; give it the shape of ages, {shape}")
        if flags.dtype != bool and not np.isin(flags, (0, 1)).all():
            raise ValueError("alarmed holds other values than true and false")
        low, high = ranges.MONTHS_TO_FAILURE
        for i, j in np.argwhere((medians < low) | (medians > high))[:1]:
            require_between(f"months_to_failure of {model.names[j]}", medians[i, j], low, high)
        flags = flags.astype(bool) & np.isnan(medians)
        for j, part in enumerate(model.components):
            if part.warning_months is None and flags[:, j].any():
                raise ValueError(f"{part.name} is alarmed; give its warning_months, or its months_to_failure")
        return cls(flags, medians)

    @classmethod
    def by_name(
        cls, model: TurbineModel, alarmed: Sequence[str], months_to_failure: Mapping[str, float] | None
    ) -> "Findings":
        """Of one turbine."""
        names, medians = [alarmed] if isinstance(alarmed, str) else list(alarmed), dict(months_to_failure or {})
        for name in [*names, *medians]:
            if name not in model.names:
                raise ValueError(f"no part is named {name!r}; use one of {', '.join(model.names)}")
        for name, median in medians.items():
            require_between(f"months_to_failure of {name}", median, *ranges.MONTHS_TO_FAILURE)
        flags = [name in names for name in model.names]
        if not names and not medians:
            return cls(np.array([flags]), np.full((1, len(flags)), np.nan))
        return cls.of(model, 1, [flags], [[medians.get(name, np.nan) for name in model.names]])

    def take(self, turbines: Ints) -> "Findings":
        return Findings(self.alarmed[turbines], self.months_to_failure[turbines])

    def chances(self, model: TurbineModel, ages: Sequence[int], months: int) -> list[Chances]:
        """For each part of one turbine, in each coming month. One with a finding has only its failure to come."""
        found, ahead = [], np.arange(months)
        for part, age, alarmed, median in zip(model.components, ages, *(row[0] for row in self), strict=True):
            own = chances_of(part, age + ahead) if np.isnan(median) else without_alarms(estimate_hazard(median, ahead))
            found.append(without_alarms(own.alarmed_fails) if alarmed else own)
        return found
