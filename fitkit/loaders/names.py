"""What the name of a column says about it."""

import re
from collections.abc import Sequence
from functools import lru_cache

from fitkit.core.errors import unknown_name
from fitkit.loaders.context import Context, Names
from fitkit.loaders.spelling import UNITS


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


_TIME = _set(
    "time times timepoint timepoints timestamp datetime date dates elapsed runtime zeit datum "
    "temps tiempo tempo tijd tid fecha localtime unixtime"
)
# Times that are results or settings, along which no series runs.
_NO_AXIS = _set(
    "doubling lag generation start end first last birth per settle integration shake shaking "
    "interval delay wait retention min max"
)
# These also name series, statistics or labels, so any clearer name for time goes first.
_PERHAPS_TIME = _set(
    "t h d s min tag mes age cycle generation generations gen step period duration season"
)
_QUALIFIERS = _set(
    "sample sampling survey census count observation collection measurement reading read kinetic "
    "incubation culture growth run relative rel total avg average mean calendar decimal julian "
    "study clock of in the t point exp experiment experimental unix epoch posix local utc gmt "
    "stamp event process fermentation cultivation batch"
)
_VALUE = _set(
    "value values count counts n abundance density population pop size cells cell od abs "
    "absorbance biomass cfu number individuals measurement measurements reading y turbidity "
    "optical total anzahl wert estimate colonies"
)
_LABEL = _set(
    "series well wells plate strain replicate replicates rep repl conc concentration dose id "
    "sample site plot species treatment condition group medium media genotype isolate culture "
    "flask tube batch block experiment run trial line clone location region ploidy sex dilution "
    "row col column name label subject colony tank channel wavelength mainid unit reactor "
    "bioreactor pioreactor vial vessel bottle jar microcosm mesocosm station transect taxon"
)
_LABEL_FILLERS = _set("no nr number num bio biological tech technical code type population pop")
_CONDITION = _set(
    "temp temperature rain rainfall precip precipitation snowfall humidity wind pressure salinity "
    "ph rate setpoint target status effort latitude longitude lat lon elevation depth rpm speed "
    "voltage timestamp viability difference"
)
_ANNOTATION = _set("note notes comment comments remark remarks observer operator weather flag qc")
_STATISTIC = _set("sd se sem std stdev stderr err error ci lower upper lcl ucl cv var variance")
_ERROR = _set("sd se sem std stdev stddev stderr err error errors cv var variance deviation sigma")
_BOUND = _set("ci cl lcl ucl lci uci lwr upr lower upper min max minimum maximum bound")
_DILUTION = _set("dilution dilutions diluted dil df verdünnung verdünnungsfaktor dilución")
_PASSAGE = _set("split passage transfer")
_FACTOR_FILLERS = _set(
    "factor fac ratio fold x log exponent power of the used total final plate plated sample "
    "counted after count serial od cfu"
)
_COUNT = _set("count counts n number individuals colonies pairs nests total population anzahl")
_SHARE = _set("percent percentage proportion fraction rate ratio survival mortality")
_MEAN = _set("mean average avg ave mittelwert moyenne promedio")
_TEMPERATURE = re.compile(
    r"temp(eratur[ea]?)?(?![a-z]|[ _]?\d\d?(?!\d))"  # but "Temp 30" is a series grown at 30 degrees
    r"|t[^\x00-\x7f]+c?(?!\S)"  # T°, in any encoding
    r"|t ?[(\[].?[cf][)\]]",
    re.I,
)
_COUNTER = re.compile(r"(cycle|kinetic read|read(ing)?)s? ?(nr|no|number|#)?\.?|mode|index", re.I)
_UNIT = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]")


_remembered = lru_cache(maxsize=8192)  # every shape of table asks about the same cells


def words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]|ID)|(?<=[a-z](?:In|Of))(?=[A-Z])", " ", name)
    return re.findall(r"[^\W\d_]+", spaced.lower())


def without_unit(name: str) -> str:
    return _UNIT.sub("", name).strip() or name


def loosely(name: str) -> str:
    return without_unit(" ".join(name.split())).casefold()


@_remembered
def time_rank(name: str) -> int:
    """2 if the name means time, 1 if it may, 0 if not."""
    found = words(without_unit(name))
    if not found or len(name) > 60 or is_temperature(name):
        return 0
    if len(found) == 1 and found[0] in _PERHAPS_TIME:
        return (
            0
            if re.search(r"\d", name)
            else 2
            if time_unit(_UNIT.sub(r" \1", name[len(found[0]) :]))
            else 1
        )
    if len(found) == 2 and found[1] == "season" and not re.search(r"\d", name):
        return 1  # `Breeding season`
    timely = [w for w in found if w in _TIME or (w in UNITS and (len(w) > 1 or found[0] == "t"))]
    opens = found[0] in _TIME or found[1:2] in (["since"], ["after"], ["post"], ["from"])
    known = all(w in timely or w in _QUALIFIERS or w in UNITS for w in found)
    if not timely or found in (["std"], ["ms"], ["mo"]):
        return 0
    if opens or known:
        return 2
    ends_so = found[-1] in timely and len(found[-1]) > 2 and not re.search(r"\d|/", name)
    return int(ends_so and len(found) <= 3 and _NO_AXIS.isdisjoint(found))  # `Breeding year`


def time_unit(name: str) -> str | None:
    """The unit that a name such as `Time (min)`, `Time_s` or `year` states."""
    if re.search(r"\w:\w", name):
        return None
    found = words(" ".join(_UNIT.findall(name))) + words(without_unit(name))
    return next((UNITS[word] for word in found if word in UNITS and word != "y"), None)


@_remembered
def is_value(name: str) -> bool:
    found = words(without_unit(name))
    return bool(_VALUE.intersection(found)) and not is_label(name) and not is_aside(name)


@_remembered
def is_label(name: str) -> bool:
    """`replicate` and `Site ID` are labels; `Replicate 2` and `Site A` are series."""
    bare = without_unit(name)
    found = words(bare)
    if re.search(r"\d", bare) or not _LABEL.intersection(found):
        return False
    return found[-1] in ("id", "conc", "concentration") or _LABEL.union(_LABEL_FILLERS).issuperset(
        found
    )


def is_count(name: str) -> bool:
    """Of whole individuals, with no unit such as `millions` or `per ml`."""
    found = {*words(name)}
    return bool(found) and found <= _COUNT and not re.search(r"\d", name)


def is_share(name: str) -> bool:
    """`% mortality` and `recruitment rate, moose` describe a population, and are none."""
    return "%" in name or not _SHARE.isdisjoint(words(name)) or bool(re.search(r"\b0 ?=", name))


def is_mean(name: str) -> bool:
    return bool(_MEAN.intersection(words(name)))


@_remembered
def is_error(name: str) -> bool:
    """`SD`, `count_se` and `SD of OD`; but `SD 1` and `SD-Ura` are cultures in a medium."""
    found = words(without_unit(name))
    if not found or re.search(r"(?<!\d)\d\d?$", name):
        return False
    is_of_value = found[0] in _ERROR and _VALUE.union(_MEAN, ["dev", "estimate"]) & {*found}
    return found[-1] in _ERROR or bool(is_of_value)


def is_bound(name: str) -> bool:
    """`lcl95`, `CI_low` or `min count`; but `low` may be a dose, and `Upper lake` is a site."""
    found = {*words(name)}
    return bool(found & _BOUND) and found <= _BOUND | _VALUE | {"low", "high", "lo", "hi", "limit"}


def is_optical(name: str) -> bool:
    return not {"od", "abs", "absorbance"}.isdisjoint(words(name))


@_remembered
def is_factor(name: str) -> bool:
    """`Dilution factor` or `split ratio`; not `Dilution 2`, `dilution rate` or `passage number`."""
    bare = without_unit(name)
    found, heads = {*words(bare)}, _DILUTION | _PASSAGE
    is_plain = not re.search(r"\d", re.sub(r"(?i)log ?10", "", bare))
    return is_plain and bool(found & heads) and found <= heads | _FACTOR_FILLERS


def is_dilution(name: str) -> bool:
    return is_factor(name) and bool(_DILUTION.intersection(words(name)))


@_remembered
def is_annotation(name: str) -> bool:
    return bool(_ANNOTATION.intersection(words(name)))


def is_temperature(name: str) -> bool:
    return bool(_TEMPERATURE.match(name))


@_remembered
def is_condition(name: str) -> bool:
    """`Air temp.` and `kill rate` are no sizes; `pH 7` and `low pH` name cultures."""
    bare = without_unit(name)
    found = words(bare)
    if not found or re.search(r"\d$", bare) or {"high", "low"} & {*found}:
        return False
    if found[-2:] == ["degree", "days"]:
        return True
    in_brackets = words(" ".join(_UNIT.findall(name)))[:1]
    return found[-1] in _CONDITION or (
        not is_value(name) and not _CONDITION.isdisjoint(in_brackets)
    )


@_remembered
def is_housekeeping(name: str) -> bool:
    """What instruments write beside the readings."""
    return is_temperature(name) or bool(_COUNTER.fullmatch(name))


@_remembered
def is_aside(name: str) -> bool:
    """Numbers that describe a reading and are not one."""
    found = words(name)
    statistic = bool(found) and found[-1] in _STATISTIC and not re.search(r"\d$", name)
    return (
        statistic
        or is_error(name)
        or is_factor(name)
        or is_housekeeping(name)
        or is_annotation(name)
    )


def standard(name: str) -> str:
    """`Strain` and `STRAIN` as `strain`. Case is kept where it may matter: `pH`, `IPTG (mM)`."""
    name = " ".join(name.split())
    plain = re.fullmatch(r"[^\W\d]+( [^\W\d]+)*", name) and len(name) > 1
    cased = all(
        part.isupper() or part[1:].islower() or part.islower() for part in re.split("[ _]", name)
    )
    return name.lower() if plain and cased else name


def find(what: str, given: object, names: Sequence[str], context: Context) -> list[int]:
    """The positions of a name given by the user, whatever its case, spaces or unit."""
    wanted = " ".join(str(given).split())
    for form in (str, str.casefold, loosely):
        if found := [
            i for i, name in enumerate(names) if form(" ".join(name.split())) == form(wanted)
        ]:
            return found
    raise context.error(str(unknown_name(what, given, filter(None, names))))


def find_all(what: str, given: Names, names: Sequence[str], context: Context) -> list[int]:
    if given is None:
        return []
    if isinstance(given, str) and given not in names:
        given = given.split(",")
    wanted = [given] if isinstance(given, str | int | float) else given
    return list(dict.fromkeys(i for name in wanted for i in find(what, name, names, context)))
