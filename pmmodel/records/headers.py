"""The columns of each input table, and the usual other names for them."""

from dataclasses import replace

from pmmodel.reading.columns import Column


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split(","))


_TURBINE = _names(
    "turbine,turbine no,turbine nr,turbine number,turbine name,turbine identifier,wind turbine,wind turbine id,"
    "wtg,wtg id,wtg no,wtg name,asset,asset id,asset no,asset number,machine,machine id,unit id,equipment id,"
    "gsrn,møllenummer,wea,wea nr,anlage,anlagennummer"
)
# Borrowed names are those of Germany's Marktstammdatenregister (web export and bulk download), the US wind turbine
# database, Denmark's master data register and the UK's renewable energy planning database.
_REGISTER_IDS = _names("mastr nr der einheit,mastr nummer der einheit,einheit mastr nummer,mastr nr,case id")
TURBINE_ID = Column(
    "turbine_id",
    "text",
    True,
    _TURBINE,
    _names("unit,equipment,functional location"),
    _REGISTER_IDS[:-1],
    identifies="turbine",
)
COMPONENT = Column(
    "component",
    "text",
    True,
    _names("component name,component type,major component,part,part name,comp,komponente,komponent,bauteil"),
    _names("failed component,failure,subsystem,assembly"),
)
_FARM = _names("wind farm,farm name,wind farm name,site,site name,park,wind park,vindpark")
FARM = Column("farm", "text", names=_FARM, never_a_date=True)
MODEL = Column(
    "model",
    "text",
    names=_names("turbine model,turbine type,model name,wtg model,wtg type,modell"),
    borrowed_names=_names("typenbezeichnung,t model,type designation,typebetegnelse"),
    may_be_joined=True,
)

REGISTER = (
    Column(
        "turbine_id",
        "text",
        True,
        _TURBINE,
        _names("id,name,title,unit,serial number"),
        (*_REGISTER_IDS, "ref id"),
        identifies="turbine",
        instead="set ids_from_rows = true under [turbines]",
    ),
    Column(
        "farm",
        "text",
        names=_FARM,
        vague_names=_names("farm id,site id,plant,project,project name"),
        borrowed_names=_names("name des windparks,name windpark,p name"),
        never_a_date=True,
        may_be_joined=True,
    ),
    MODEL,
    Column(
        "commissioned",
        "date",
        names=_names(
            "commissioning,commissioning date,commission date,commissioned date,commissioned on,date commissioned,"
            "date of commissioning,cod,commercial operation date,commercial operations date,in service date,"
            "in service,in operation since,grid connection date,date of original connection to grid,"
            "start of operation,inbetriebnahme,inbetriebnahmedatum,dato for oprindelig nettilslutning"
        ),
        vague_names=_names("commissioning year,year commissioned,start date,installed,install date,installation date"),
        borrowed_names=_names("inbetriebnahmedatum der einheit,p year,operational"),
        title_hint="",
    ),
    Column(
        "end_of_life",
        "date",
        names=_names(
            "eol,end of life date,decommissioned,decommissioning,decommissioning date,date of decommissioning,"
            "retirement date,dismantling date,stilllegung,datum endgueltige stilllegung,dato for afmeldning"
        ),
        borrowed_names=_names("datum der endgültigen stilllegung,datum der endgueltigen stilllegung,d year"),
        title_hint="decomm|dismant|remov|retir|stillleg|stilleg|abbau|rückbau|afmeld|demont|endof",
    ),
    Column("count", "number", only_if_named=True),
    Column("rated_mw", "number", names=_names("rated power mw,rating mw,capacity mw,mw,nennleistung mw")),
    Column(
        "rated_kw",
        "number",
        names=_names("rated power kw,rating kw,capacity kw,kw,nennleistung kw,kapacitet kw"),
        borrowed_names=("t cap",),
    ),
)
# For the tables whose settings can state them.
PART_TURBINE = replace(TURBINE_ID, instead='state it with turbine = "…", or write {turbine_id} in the path')
PART = replace(COMPONENT, instead='state it with component = "…"')
LOG = (
    PART_TURBINE,
    FARM,
    PART,
    Column(
        "date",
        "date",
        True,
        _names(
            "replaced,replaced on,replaced at,replacement date,date replaced,date of replacement,event date,"
            "completed,completed on,completion date,failure date,datetime,timestamp,datum,dato"
        ),
        _names("month,finish date,end date,work date"),
    ),
    Column(
        "kind",
        "text",
        names=_names("replacement kind,replacement type,maintenance type,work type,work order type,order type"),
    ),
    Column("failed_on", "date", names=_names("date of failure,failed at,malfunction start,stopped on")),
    Column("cost", "number"),
    Column("age_when_fitted", "number", in_months=True),
    Column("variant", "text", names=_names("variant fitted,make fitted,batch fitted,part variant")),
)
AS_OF = Column(
    "as_of",
    "date",
    names=_names("as of date,as at,snapshot date,recorded on,stichtag"),
    vague_names=("date",),
    title_hint="",
)
AGE = Column(
    "age_months", "number", True, _names("age in months,months in service,alter monate"), ("age",), in_months=True
)
AGE_UNIT = Column("age_unit", "text", names=_names("unit of measure,uom,units"), vague_names=("unit",))
PINNED = (
    TURBINE_ID,
    Column("month", "date", True, _names("visit month,planned month,visit date,planned date"), ("date",)),
    Column("components", "text", True, _names("component,parts,part")),
)
