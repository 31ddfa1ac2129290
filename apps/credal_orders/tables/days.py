"""The ways in which people write one day, in English and six other European languages."""

import datetime
import re
import unicodedata
from functools import lru_cache

Fields = tuple[int, int, int]
# The orders in which day, month and year may stand in a date such as 01/02/03.
ORDERS = ("dmy", "mdy", "ymd")
DAY_NUMBER = r"[2-6]\d{4}([.,]\d+)?"
DAY_ZERO = datetime.date(1899, 12, 30)

_MONTH_NAMES = """
    january januar janner janvier enero gennaio januari janeiro
    february februar fevrier febrero febbraio februari fevereiro
    march marz maerz mrz mars marzo maart mrt marco
    april avril abril aprile
    may mai mayo maggio mei maio
    june juni juin junio giugno junho
    july juli juillet julio luglio julho
    august aout agosto augustus
    september septembre septiembre settembre setembro
    october oktober octobre octubre ottobre outubro
    november novembre noviembre novembro
    december dezember decembre diciembre dicembre dezembro"""
_MONTHS = {
    name[:length]: month
    for month, line in enumerate(_MONTH_NAMES.strip().splitlines(), start=1)
    for name in line.split()
    for length in (3, 4, len(name))
    if name[:length] != "jui"
}
_WEEKDAY_NAMES = """
    monday tuesday wednesday thursday friday saturday sunday
    montag dienstag mittwoch donnerstag freitag samstag sonntag
    lundi mardi mercredi jeudi vendredi samedi dimanche
    lunes martes miercoles jueves viernes sabado domingo
    lunedi martedi mercoledi giovedi venerdi sabato domenica
    maandag dinsdag woensdag donderdag vrijdag zaterdag zondag
    segunda terca quarta quinta sexta sabado domingo"""
_WEEKDAYS = {
    name[:length]: day
    for line in reversed(_WEEKDAY_NAMES.strip().splitlines())
    for day, name in enumerate(line.split())
    for length in (2, 3, 4, 5, len(name))
}
_IDLE = {*_WEEKDAYS, "st", "nd", "rd", "th", "er", "of", "de", "feira", "at", "um"}
# "Set 12" and "Mayo 10" are likelier to be products than months.
_ALSO_WORDS = frozenset({"set", "gen", "out", "mars", "mayo"})

_WORD = re.compile(r"[^\W\d_]+")
_YEAR_FIRST = re.compile(r"(\d{4})([-/.]) ?(\d\d?)\2 ?(\d\d?)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
_MONTH = re.compile(r"\d{4}-\d\d")
_EAST_ASIAN = re.compile(r"(\d{4})[年년] ?(\d\d?)[月월] ?(?:(\d\d?)[日일])?")


def _folded(text: str) -> str:
    if not text.isascii():
        text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    return text.lower()


def month_of(name: str) -> int | None:
    """The month that a name or its abbreviation stands for. January is 1."""
    return _MONTHS.get(_folded(name).strip(" ."))


def weekday_of(name: str) -> int | None:
    """The weekday that a name or its abbreviation stands for. Monday is 0."""
    return _WEEKDAYS.get(_folded(name).strip(" ."))


@lru_cache(maxsize=16384)
def fields(text: str) -> dict[str, Fields]:
    """The year, month and day under each of the `ORDERS` that fits. The day need not exist.

    >>> fields("Di, 5. März 2024")["dmy"], fields("05/03/2024")
    ((2024, 3, 5), {'dmy': (2024, 3, 5), 'mdy': (2024, 5, 3)})
    """
    if found := _EAST_ASIAN.fullmatch(text):
        return _settled(int(found[1]), int(found[2]), int(found[3] or 1))
    text = _folded(text)
    if not (words := _WORD.findall(text)):
        return _in_digits(text)
    if _IDLE.issuperset(words) and (digits := _in_digits(_WORD.sub("", text))):
        return digits
    # "mar" is also Tuesday, which comes first.
    month = next((word for word in reversed(words) if word in _MONTHS), None)
    if month is None or re.search(r"[^\w\s,./'()-]", text):
        return {}
    words.remove(month)
    numbers = re.findall(r"[0-9]+", text)
    lengths = [len(number) for number in numbers]
    if not _IDLE.issuperset(words):
        return {}
    if lengths == [4] or (lengths == [2] and not text[0].isdigit() and month not in _ALSO_WORDS):
        return _settled(_year(numbers[0]), _MONTHS[month], 1)
    if lengths in ([4, 1], [4, 2], [1, 4], [2, 4], [1, 2], [2, 2]):
        year, day = numbers if lengths[0] == 4 else numbers[::-1]
        return _settled(_year(year), _MONTHS[month], int(day))
    return {}


def _in_digits(text: str) -> dict[str, Fields]:
    text = text.strip(" ,()").removeprefix(". ").removeprefix("., ").removesuffix(".")
    if found := _YEAR_FIRST.fullmatch(text):
        return _settled(int(found[1]), int(found[3]), int(found[4]))
    if not (found := _YEAR_LAST.fullmatch(text)):
        return _settled(int(text[:4]), int(text[5:]), 1) if _MONTH.fullmatch(text) else {}
    first, mark, second, last = found.groups()
    # No country puts the month first between points.
    if mark == ".":
        return _settled(_year(last), int(second), int(first))
    orders = {
        "dmy": (_year(last), int(second), int(first)),
        "mdy": (_year(last), int(first), int(second)),
    }
    if len(first) == len(last) == 2:
        orders["ymd"] = (_year(first), int(second), int(last))
    return orders


def _settled(year: int, month: int, day: int) -> dict[str, Fields]:
    return dict.fromkeys(ORDERS, (year, month, day))


def _year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) > 2 else year + (2000 if year < 69 else 1900)


def days_meant(text: str) -> dict[str, datetime.date]:
    """The day under each order in which it exists. In a column of dates, a bare number is one."""
    if text.isdecimal():
        if re.fullmatch(DAY_NUMBER, text):
            return dict.fromkeys(ORDERS, DAY_ZERO + datetime.timedelta(int(text)))
        if re.fullmatch(r"[12]\d{3}(\d{4})?", text):
            text = f"{text[:4]}-{text[4:6] or 1}-{text[6:] or 1}"
    found = {}
    for order, parts in fields(text).items():
        try:
            found[order] = datetime.date(*parts)
        except ValueError:
            continue
    return found
