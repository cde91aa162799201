"""The words in the name of a column, and whether they speak of a stress or a failure mode."""

import re

BRACKETS = re.compile(r"[(\[{]([^)\]}]*)[)\]}]")


def vocabulary(words: str) -> frozenset[str]:
    """A set of words. An underscore stands for a space."""
    return frozenset(word.replace("_", " ") for word in words.split())


def words_of(name: str) -> list[str]:
    """The words of a name in lower case, without what stands in brackets."""
    name = BRACKETS.sub(" ", name[:200])
    name = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|(?<=[a-z]{3})(?=[A-Z])", " ", name)
    return re.findall(r"[^\W\d_]+|\d+|#", name.lower().replace("follow-up", "followup"))


_STRESSES = vocabulary(
    "stress strain load force torque pressure amplitude vibration speed temp temperature celsius "
    "kelvin fahrenheit degrees deg degc humidity volt volts voltage amps amperes watts dose "
    "irradiance temperatur température temperatura spannung tension tensión tensão carga "
    "belastung druck pression presión feuchte температура напряжение нагрузка 温度 电压 電圧 应力 "
    "応力 kv mpa gpa kpa ksi psi rpm rh hz khz grms"
)
_STRESS_UNIT = re.compile(r"°|℃|[(\[] ?(C|K|[km]?[VAWN]|bar)\b|(?i:^(current|power|v)\W*$)")
_MODES = vocabulary(
    "cause causes reason mechanism defect fault causa ursache ausfallursache ausfallart fehlerart "
    "причина"
)
_KINDS = vocabulary("mode modes modo type kind code category location site description")


def names_stress(name: str) -> bool:
    """Whether this is a name such as "kV", "DegreesC" or "Field (V/m)"."""
    words = {*words_of(name), *re.findall(r"[^\W\d_]+", name.lower())}
    return bool(words & _STRESSES or _STRESS_UNIT.search(name))


def names_mode(name: str) -> bool:
    """Whether this is a name such as "mode", "Cause" or "Failure Type"."""
    words = set(words_of(name))
    of_failure = words & {"fail", "failure", "failed", "falha", "fallo", "falla", "défaillance"}
    return bool(words & _MODES or (of_failure and words & _KINDS) or words in ({"mode"}, {"modo"}))
