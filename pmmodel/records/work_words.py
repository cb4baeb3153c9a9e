"""The words in which work orders and stock lists speak, as regular expressions for Python and Polars alike."""


def _words(text: str) -> list[str]:
    return text.split()


REPLACED = _words(
    r"replac exchang \bchang renew swap \bnew\b tausch wechsel ersetz erneuer skift \bbyte\b vervang remplac sustitu "
    r"reemplaz cambio substitui sostitu"
)
ROUTINE = _words(
    r"inspe[ck] repair reparat répara repara sampl \bcheck [bd]or?[eo]?s[ck]op lubricat greas clean align retorqu "
    r"tighten \btest\b measur analys \breset servic wartung prüfung kontroll probe\b reinig eftersyn"
)
# What is fitted to a major component, or shares its name.
SMALL_PARTS = _words(
    r"\boil öl olie aceite huile filter filtr bearing lager leje rodamiento roulement sensor fühler pump cooler "
    r"cooling kühl refrigerat \bfan lüfter heater heizung brush bürste slip.?ring schleifring encoder \bseal dichtung "
    r"gasket \bhose schlauch \bpipe valve ventil \bbolts?\b schraube bolzen \bnuts?\b \bcaps?\b breather desiccant "
    r"\bmount bushing coupling kupplung brake bremse cable kabel \bfuse switch relay contactor breaker \bcover \bkit\b "
    r"\bfett \byaw azimut pitch \bhss\b \bims\b high.speed pinion \btips?\b lightning blitz \btape vortex "
    r"thermostat pt.?100 gauge \bmotor battery \btool paint"
)
CAUSE = r"\b(due to|because|after|following|caused by|wegen|aufgrund|nach|efter|pga)\b.*"


def any_of(words: list[str]) -> str:
    return "(?i)" + "|".join(words)
