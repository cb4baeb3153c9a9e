"""What became of the alarms and failures that earlier plans knew of, and that the records no longer have open."""

from dataclasses import dataclass, field

import polars as pl

from pmmodel.common.display import count, some
from pmmodel.common.months import label, to_months
from pmmodel.records.fleet import Fleet
from pmmodel.store.run import Run

_NAMED = 50
_PART = ["turbine_id", "component"]
_KNOWN = pl.Schema(
    {"turbine_id": pl.String, "component": pl.String, "failed": pl.Boolean, "since": pl.Int64, "fitted": pl.Int64}
)
"""`since` is the month of the failure, or else of the first alarm. `fitted` is when the part's age was 0."""


@dataclass(frozen=True)
class LostFindings:
    """`ended` counts those with a clearing row or a new part, and those whose turbine has reached its end of life."""

    vanished: pl.DataFrame = field(default_factory=_KNOWN.to_frame)
    ended: int = 0

    @classmethod
    def of(cls, fleet: Fleet, *earlier: Run | None) -> "LostFindings":
        runs = [run for run in earlier if run]
        known = [_open_in(run) for run in runs if run.manifest["settings"].get("condition")]
        # A month that is planned again must name them again.
        known += [_vanished_in(run) for run in runs if run.month == fleet.month]
        if not any(own.height for own in known):
            return cls()
        # Of what two plans knew of one part, the later finding counts.
        parts = _as_they_are_now(pl.concat(known).sort("since", "failed").unique(_PART, keep="last"), fleet)
        lost = parts.filter(~pl.col("is_open"))
        vanished = lost.filter(~pl.col("has_ended")).select(*_KNOWN).sort(~pl.col("failed"), *_PART)
        return cls(vanished, lost.height - vanished.height)

    @property
    def facts(self) -> dict[str, object]:
        """For the manifest."""
        months = {name: pl.Series(map(label, self.vanished[name]), dtype=pl.String) for name in ("since", "fitted")}
        return {"vanished_findings": self.vanished.with_columns(**months).to_dicts(), "ended_findings": self.ended}

    def warnings(self, fleet: Fleet) -> list[str]:
        if self.vanished.is_empty():
            return []
        registered = set(fleet.turbines["turbine_id"])
        named = [
            f"{part} of {turbine} ({'standing' if failed else 'alarm'} since {label(since)}"
            f"{'' if turbine in registered else '; the turbine has left the register'})"
            for turbine, part, failed, since, _ in self.vanished.head(_NAMED).iter_rows()
        ]
        return [
            f"{count(self.vanished.height, 'open finding')} vanished from the records, with no later clearing row and "
            f"no replacement before {label(fleet.month)}: {some(named, _NAMED, self.vanished.height)}. This plan does "
            "not act on them. If the export is incomplete, export it again and plan again. Otherwise log the "
            "replacement, or add a row with the status `repaired` or `false alarm`"
        ]


def _open_in(run: Run) -> pl.DataFrame:
    standing = run.scan("schedule").select("turbine_id", "standing_since", stopped=pl.col("failed").str.split(","))
    failed = pl.col("stopped").list.contains(pl.col("component")).fill_null(False)
    since = pl.max_horizontal("finding_since", pl.when(failed).then("standing_since"))
    parts = run.scan("components").drop_nulls("finding_since").join(standing, on="turbine_id")
    known = parts.select(*_PART, failed=failed, since=to_months(since), fitted=run.month - 1 - pl.col("age_months"))
    return known.collect().cast(_KNOWN)


def _vanished_in(run: Run) -> pl.DataFrame:
    rows = pl.DataFrame(run.manifest.get("vanished_findings", []), {**_KNOWN, "since": pl.String, "fitted": pl.String})
    months = {name: to_months(pl.col(name).str.to_date("%Y-%m")) for name in ("since", "fitted")}
    return rows.with_columns(**months).cast(_KNOWN)


def _as_they_are_now(known: pl.DataFrame, fleet: Fleet) -> pl.DataFrame:
    """Adds `is_open` and `has_ended`. Both are false for a part that the fleet no longer has."""
    turbines = fleet.turbines.select("turbine_id", "model", turbine=pl.int_range(pl.len(), dtype=pl.Int64))
    slots = [(name, part, slot) for name, model in fleet.models.items() for slot, part in enumerate(model.names)]
    parts = known.join(turbines, on="turbine_id").join(
        pl.DataFrame(slots, ["model", "component", "slot"], orient="row"), on=["model", "component"]
    )
    cell, since = (parts["turbine"].to_numpy(), parts["slot"].to_numpy()), pl.col("since")
    parts = parts.with_columns(
        is_open=pl.when("failed").then(pl.Series(fleet.failed[cell])).otherwise(pl.Series(fleet.has_finding[cell])),
        installed=pl.Series(fleet.ages.installed[cell]),
        running=pl.Series(fleet.running[cell[0]]),
    )
    # Within the finding's own month, an all-clear may be older than it.
    follows_it = (pl.col("month") > since) | pl.col("repaired") | pl.col("alarm").cum_max().over(_PART)
    cleared = (
        fleet.findings.join(parts, on=["turbine", "slot"], maintain_order="left")
        .filter(pl.col("month") >= since)
        .filter(~pl.col("alarm") & follows_it)
        .select(*_PART, cleared=True)
        .unique()
    )
    replaced = (pl.col("installed") >= since) & (pl.col("installed") > pl.col("fitted"))
    now = parts.join(cleared, on=_PART, how="left").select(
        *_PART, "is_open", has_ended=replaced | pl.col("cleared").is_not_null() | ~pl.col("running")
    )
    return known.join(now, on=_PART, how="left").with_columns(pl.col("is_open", "has_ended").fill_null(False))
