"""Tables of lifetimes, in the forms that people keep them."""

import json
import re
import shlex

import numpy as np
import pytest
from scipy.stats import CensoredData, weibull_min
from typer.testing import CliRunner

from pmmodel import InputError
from pmmodel.cli import app

TIMES = (410, 520, 640, 700, 930)
FIT = pytest.approx((4.0833, 804.44), rel=1e-4)


@pytest.fixture
def run(tmp_path):
    def run(text, options=""):
        (tmp_path / "l.csv").write_text(text)
        arguments = ["fit", "--lifetimes", str(tmp_path / "l.csv"), "--json", *shlex.split(options)]
        done = CliRunner().invoke(app, arguments, catch_exceptions=False)
        facts = json.loads(done.stdout)
        return facts | {"said": done.stderr, "fit": (facts["shape"], facts["scale"])}

    return run


def table(header, failed, working):
    return header + "\n" + "".join(f"{time},{working if place % 2 else failed}\n" for place, time in enumerate(TIMES))


def remedy(run, text, options=""):
    with pytest.raises(InputError) as caught:
        run(text, options)
    return caught.value.problems[0].remedy


@pytest.mark.parametrize(
    "form",
    [
        ("hours,event", "Failed", "Censored"),
        ("time,event", "Failed", "Censored"),
        ("Miles,Status", "F", "S"),
        ("Cycles to failure,State F or S", "failure", "Suspended"),
        ("Time (h),censored", 0, 1),
        ("km,is_censored", "FALSE", "TRUE"),
        ("days,censored", "Failed", "Censored"),
        ("duration,observed", "T", "F"),
        ("lifetime,failed", "1.0", "0.0"),
    ],
)
def test_usual_headings_and_marks(run, form):
    assert run(table(*form))["fit"] == FIT


@pytest.mark.parametrize(("heading", "failed", "working"), [("status", 1, 0), ("cens", 0, 1), ("state", 2, 1)])
def test_an_unclear_heading_is_asked_about(run, heading, failed, working):
    text = table(f"time,{heading}", failed, working)
    assert "--failed VALUE" in remedy(run, text)
    assert run(text, f"--failed {failed}")["fit"] == FIT
    assert "one of" in remedy(run, text, "--failed 7")


def test_each_remedy_can_be_followed(run):
    text = table("Betrieb,Kaputt", "ja", "nein")
    assert "--time HEADING" in remedy(run, text)
    assert '--event "Kaputt"' in remedy(run, text, "--time Betrieb")
    assert "--failed VALUE" in remedy(run, text, "--time Betrieb --event Kaputt")
    assert run(text, "--time Betrieb --event Kaputt --failed ja")["fit"] == FIT
    unclear = "time;event\n1,234;1\n2,345;1\n"
    assert "--decimal" in remedy(run, unclear)
    assert run(unclear, "--decimal ,")["scale"] < 3


def test_a_count_column_and_what_was_left(run):
    rows = "20,1,1 35,1,2 50,1,2 60,1,3 70,1,2 80,1,3 85,1,1 90,1,2 95,1,1 100,1,2 40,0,150 100,0,300"
    found = run("time,event,qty,site\n" + "".join(f"{row},x\n" for row in rows.split()))
    assert (found["lifetimes"], found["failures"]) == (469, 19)
    assert found["fit"] == pytest.approx((2.5235, 307.622), rel=2e-5)
    assert "'qty' as count; not used: 'site'" in found["said"]
    vague = "time,event,weight\n" + rows.replace(" ", "\n")
    assert run(vague, re.search(r'--count "\w+"', run(vague)["said"])[0])["fit"] == found["fit"]


def test_row_numbers_are_not_taken_for_counts(run):
    text = "n,time,event\n" + "".join(f"{n + 1},{time},{1 - n % 2}\n" for n, time in enumerate(TIMES))
    assert "--count" in remedy(run, text)
    assert run(text, '--count ""')["fit"] == FIT


def test_failures_only(run):
    found = run("unit,cycles\n" + "".join(f"U{time},{time}\n" for time in TIMES))
    assert found["fit"] == pytest.approx(weibull_min.fit(TIMES, floc=0)[::2], rel=1e-4)
    assert "every row is taken as a failure" in found["said"]
    assert run(table("time,lot", "a", "b"), "--all-failed")["fit"] == found["fit"]


@pytest.mark.parametrize(
    "text",
    [
        "lower,upper,count\n,6,5\n6,12,16\n12,20,12\n15,15,1\n20,,30\n",
        "left,right,n\n0,6,5\n6,12,16\n12,20,12\n15,15,1\n20,Inf,30\n",
        "Hours L,Hours U,Censoring Indicator,Count\n"
        "6,6,Left,5\n6,12,Interval,16\n12,20,Interval,12\n15,15,Failed,1\n20,20,Right,30\n",
        "Last Inspected,State End Time,State F or S,Number in State\n"
        "0,6,F,5\n6,12,F,16\n12,20,F,12\n15,15,F,1\n12,20,S,30\n",
    ],
)
def test_intervals_between_inspections(run, text):
    data = CensoredData([15], left=[6] * 5, right=[20] * 30, interval=[[6, 12]] * 16 + [[12, 20]] * 12)
    assert run(text)["fit"] == pytest.approx(weibull_min.fit(data, floc=0)[::2], rel=1e-4)


def test_a_start_may_be_an_entry_or_an_inspection(run):
    text = "start,stop,event\n2,5,1\n0,7,1\n3,9,0\n1,4,1\n"
    assert '--entry "start" or --after "start"' in remedy(run, text)
    assert run(text, "--entry start")["left_truncated"] == 3
    assert run(text, "--after start")["scale"] < run(text, '--entry ""')["scale"]


def test_a_scale_far_beyond_the_data(run):
    failures = "".join(f"{time},1\n" for time in (1, 2, 4, 7, 15, 30, 60, 110, 200, 350, 500, 800))
    found = run("time,event\n" + failures + "1000,0\n" * 3000)
    assert found["fit"] == pytest.approx((0.301, 9.3e10), rel=0.01)
    assert found["shape_interval"][0] < 0.301 < found["shape_interval"][1]
    assert "says little of later life" in found["said"]


def test_a_fit_that_stops_at_a_bound_says_so(run):
    found = run("time,event\n5,1\n5,1\n3,0\n")
    assert (found["at_search_bound"], found["shape_interval"]) == (True, [None, None])
    assert "stopped at a bound" in found["said"]


def test_bad_rows(run):
    with pytest.raises(InputError) as caught:
        run("time,event,entry,count\n5,1,0,1\n5,2,0,1\n5,1,6,1\n-1,0,,1\nx,0,0,1\n0,1,0,1\n5,1,0,1.5\n5,,0,1\n")
    assert np.unique([problem.row for problem in caught.value.problems]).tolist() == [3, 4, 5, 6, 7, 8, 9]
