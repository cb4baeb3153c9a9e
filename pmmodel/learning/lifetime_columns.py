"""The columns and words of a table of lifetimes, as reliability engineers and statisticians keep them."""

from pmmodel.reading.columns import Column


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split(","))


_UNITS = _names(
    "hours,hrs,minutes,seconds,days,weeks,months,years,miles,km,kilometers,kilometres,cycles,kilocycles,kcycles,"
    "megacycles,revolutions,stunden"
)
_IN_UNITS = _names(
    "{},time {},time in {},age {},age in {},life {},lifetime {},duration {},{} to failure,{} in service,service {},"
    "operating {},running {},run {},thousands of {},millions of {}"
)
UPPER_BOUNDS = _names("upper,upper bound,upper limit,upper time,right,interval end,tr,to") + tuple(
    form.format(unit) for unit in _UNITS for form in ("upper {}", "{} upper", "{} u")
)
_TIMES = _names(
    "duration,lifetime,lifetimes,life,times,time to failure,ttf,failure time,failure times,time to event,survival time,"
    "age at failure,state end time,time to f or s,operating time,runtime,mileage,distance,futime,lebensdauer,laufzeit"
)
_LOWER_BOUNDS = _names(
    "lower,lower bound,lower limit,lower time,left,interval start,tl,last inspected,last inspection,last good,last ok,"
    "last working,previous inspection"
) + tuple(form.format(unit) for unit in _UNITS for form in ("lower {}", "{} lower", "{} l"))

# What 1 means under a heading of events.
ONE_IS_FAILED = _names("event,failed,failure,observed,fail,is failed,has failed,event observed,dead,death,died,broken")
ONE_IS_WORKING = _names("censored,is censored,right censored,suspended,is suspended,suspension,survived,still working")
_UNCLEAR = _names(
    "status,state,cens,censor,censoring,censoring indicator,censor code,censoring type,event type,indicator,delta,"
    "outcome,result,category,f/s,f or s,state f or s,failure or suspension"
)
_COUNTS = _names(
    "counts,qty,quantity,n,freq,frequency,number in state,number of units,no of units,number of parts,number of items,"
    "unit count,anzahl"
)

COLUMNS = (
    Column(
        "time",
        "number",
        True,
        _TIMES + UPPER_BOUNDS + tuple(form.format(unit) for unit in _UNITS for form in _IN_UNITS),
        _names("age,t,end,end time,stop,exit"),
    ),
    Column("event", "text", names=ONE_IS_FAILED + ONE_IS_WORKING, vague_names=_UNCLEAR),
    Column("entry", "number", names=_names("entry time,entry age,age at entry,left truncation,truncation time")),
    Column("count", "number", names=_COUNTS),
    Column("after", "number", names=_LOWER_BOUNDS),
)

FAILED, WORKING, FAILED_BEFORE, FAILED_BETWEEN = "failed", "working", "failed before", "failed between"
_WORDS = {
    FAILED: "f,failed,failure,failures,fail,event,exact,observed,uncensored,dead,died,death,broken,ausfall,ausgefallen",
    WORKING: "s,c,censored,censor,suspended,suspension,suspend,susp,right,right censored,rc,survived,survivor,running,"
    "working,alive,in service,unfailed,not failed,runout,ok",
    FAILED_BEFORE: "left,left censored",
    FAILED_BETWEEN: "interval,interval censored",
}
MEANINGS = {word.replace(" ", ""): meaning for meaning, words in _WORDS.items() for word in _names(words)}
YES, NO = _names("1,1.0,true,yes,y,t"), _names("0,0.0,false,no,n")
ENDLESS = _names("inf,+inf,infinity,∞,na,n/a,nan,*,-,.")  # as a bound of an interval
