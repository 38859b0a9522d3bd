"""The agencies' notches, in any of their spellings."""

import re

_SP = "AAA AA+ AA AA- A+ A A- BBB+ BBB BBB- BB+ BB BB- B+ B B- CCC+ CCC CCC- CC C D"


_MOODYS = "AAA AA1 AA2 AA3 A1 A2 A3 BAA1 BAA2 BAA3 BA1 BA2 BA3 B1 B2 B3 CAA1 CAA2 CAA3 CA C D"


NOTCHES = tuple(_SP.split())


_SPELLINGS = {
    **{notch: notch for notch in NOTCHES},
    **dict(zip(_MOODYS.split(), NOTCHES, strict=True)),
    **{"BAA": "BBB", "BA": "BB", "CAA": "CCC", "CCC/C": "CCC", "CAA/C": "CCC"},
    **dict.fromkeys(("CC+", "CC-", "CAC"), "CC"),
    # DBRS: BBB (high), BBB (low).
    **{
        x + form.format(word): x + sign
        for x in ("AA", "A", "BBB", "BB", "B", "CCC")
        for word, sign in (("HIGH", "+"), ("LOW", "-"))
        for form in ("({})", "{}")
    },
    # Index providers' composites: BBB1, BBB2, BBB3.
    **{
        f"{x}{k}": x + sign
        for x in ("BBB", "BB", "CCC")
        for k, sign in enumerate(("+", "", "-"), 1)
    },
    **dict.fromkeys(
        ("SD", "RD", "DD", "DDD", "DEF", "DFLT", "DEFAULT", "DEFAULTS", "DEFAULTED"), "D"
    ),
}


_UNRATED = frozenset(
    {"", "NR", "WR", "WD", "NA", "N/A", "N.A.", "N.R.", "NOTRATED", "UNRATED"}
    | {"WITHDRAWN", "WITHDRAWAL", "WITHDRAWALS", "RATINGWITHDRAWN", "DISCONTINUED", "PIF"}
)


# Provisional, unsolicited and watch marks say nothing about the level.
_MARKS = re.compile(r"^\(P\)|/?\*[+-]?$|\((?:EXP|SF|P|POS|NEG|STABLE)\)$|(?<=.)(?:U|E|PI|SF|-PD)$")
_RANGE = re.compile(r"(.+?)(?:[-/_]|TO)(.+)|(.+?)(?:&|AND|OR)(?:BELOW|LOWER|WORSE)")
_LONGEST = 60


def squeezed_rating(text: object) -> str:
    """Upper case, with no spaces and plain minus signs."""
    return "".join(str(text).split()).upper().replace("−", "-").replace("–", "-")


def is_unrated(text: object) -> bool:
    """Whether the text says that there is no rating."""
    word = squeezed_rating(text)
    return word in _UNRATED or _UNRATED.issuperset(word.split("/"))


def pooled_notches(text: object) -> tuple[str, ...]:
    """The notches of a matrix's pooled state, such as `Ca-C` or `AAA/AA`; none for other text."""
    match = _RANGE.fullmatch(squeezed_rating(text)[:_LONGEST])
    ends = [match[1] or match[3], match[2] or "C"] if match else []
    if not ends or not all(_SPELLINGS.get(end, "D") != "D" for end in ends):
        return ()
    best, worst = sorted((_SPELLINGS[end] for end in ends), key=NOTCHES.index)
    # A plain letter at either end brings its notches with it.
    letters = [_SPELLINGS[end] for end in ends if end[-1].isalpha()]
    best, worst = (
        x + sign if x in letters and x + sign in NOTCHES else x
        for x, sign in ((best, "+"), (worst, "-"))
    )
    return NOTCHES[NOTCHES.index(best) : NOTCHES.index(worst) + 1]


def pool_name(text: object) -> str | None:
    """The better end of a pooled state, in S&P's spelling: CCC for `Caa-C`."""
    match = _RANGE.fullmatch(squeezed_rating(text)) if pooled_notches(text) else None
    ends = [_SPELLINGS[end] for end in match.groups() if end] if match else []
    return min(ends, key=NOTCHES.index, default=None)


def standard_notch(text: object) -> str | None:
    """An S&P, Moody's or Fitch rating in S&P's spelling, or None if it is not one.

    A split rating such as `BBB+/Baa2` gives the lower of the two, and a pool of the lowest
    ratings, such as `Ca-C` or `CCC & below`, its best.
    """
    word = squeezed_rating(text)
    if word in _SPELLINGS or len(word) > _LONGEST:
        return _SPELLINGS.get(word)
    if "/" not in word and (pool := pooled_notches(word))[-1:] == ("C",) and pool[0][0] == "C":
        return pool_name(word)
    if (bare := _MARKS.sub("", word)) != word:
        return standard_notch(bare)
    if "/" in word:
        parts = [standard_notch(part) for part in word.split("/") if part not in _UNRATED]
        if parts and all(parts):
            return max((part for part in parts if part), key=NOTCHES.index)
    return None
