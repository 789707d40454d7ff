"""The phases that hypocal models, and the names under which bulletins report them."""

import re

import numpy as np

# Kernels index by position. Lg and pwP come from formulas, Pg to Sb from the crust.
NAMES = (
    "Pg", "Pb", "Pn", "P", "Pdiff", "PKPdf", "PKPbc", "PKPab", "PKiKP", "PcP", "PP",
    "pP", "sP", "pwP", "Sg", "Sb", "Sn", "S", "Lg", "SKS", "ScS", "sS",
)  # fmt: skip
(
    PG, PB, PN, P, PDIFF, PKPDF, PKPBC, PKPAB, PKIKP, PCP, PP,
    DEPTH_PP, DEPTH_SP, PWP, SG, SB, SN, S, LG, SKS, SCS, DEPTH_SS,
) = range(len(NAMES))  # fmt: skip
N_PHASES = len(NAMES)
FIRST_S_CODE = SG  # the phases before it arrive as P, and the others as S
DEPTH_PHASES = (DEPTH_PP, DEPTH_SP, PWP, DEPTH_SS)

# What a reported name can say besides one of the phases above.
ANY_P, ANY_S, ANY_PKP, UNNAMED, S_MINUS_P, NOT_AN_ONSET, UNMODELLED = range(N_PHASES, N_PHASES + 7)
N_REPORTED = UNMODELLED + 1

_CASE_MATTERS = {"pP": DEPTH_PP, "sP": DEPTH_SP, "sS": DEPTH_SS, "PKiKP": PKIKP, "pwP": PWP}
_UPPER_CASE = {
    "": UNNAMED, "E": UNNAMED, "I": UNNAMED, "X": UNNAMED, "?": UNNAMED, "UNK": UNNAMED,
    "UNKNOWN": UNNAMED, "P": ANY_P, "P1": ANY_P, "PX": ANY_P, "P/PKP": ANY_P, "PFIRST": ANY_P,
    "S": ANY_S, "S1": ANY_S, "SX": ANY_S, "S/SKS": ANY_S, "S/(SKS)": ANY_S, "SH": ANY_S,
    "SV": ANY_S, "PG": PG, "PB": PB, "P*": PB, "PN": PN, "SG": SG, "SB": SB, "S*": SB, "SN": SN,
    "LG": LG, "PDIF": PDIFF, "PDIFF": PDIFF, "DIF": PDIFF, "PKP": ANY_PKP, "P'": ANY_PKP,
    "PKP1": PKPBC, "PKPBC": PKPBC, "PKP2": PKPAB, "PKPAB": PKPAB, "PKPDF": PKPDF,
    "PKIKP": PKPDF, "PKPCD": PKIKP, "PCP": PCP, "PP": PP, "AP": DEPTH_PP, "*PP": DEPTH_PP,
    "XP": DEPTH_SP, "*SP": DEPTH_SP, "PWP": PWP, "XS": DEPTH_SS, "*SS": DEPTH_SS, "SCS": SCS,
    "SKS": SKS, "SKSAC": SKS, "S-P": S_MINUS_P, "SMP": S_MINUS_P,
}  # fmt: skip
_NOT_ONSETS = re.compile(r"I?[AV]M.*|IAM.*|IVM.*|.*MAX|END|BAZ.*|CODA|ML[RQ]?|A|SPEC.*")
_DECORATED = re.compile(r"[EIQ+-]?\(?([PS][GBN*]?|PKP|LG)\)?[0-9]?[CDU+?-]?")


def reported_code(name: str | None) -> int:
    """What a bulletin's phase name says, such as `ANY_P` for `eP` and `PN` for `PN5`."""
    text = (name or "").strip()
    for candidate in (text, text[1:] if text[:1] in "eiEI" else text):
        if candidate in _CASE_MATTERS:
            return _CASE_MATTERS[candidate]
        # A small first letter before a capital marks a depth phase, such as pPn or sSn.
        if re.match(r"[ps][PS]", candidate):
            return UNMODELLED
        if candidate.upper() in _UPPER_CASE:
            return _UPPER_CASE[candidate.upper()]
    if _NOT_ONSETS.fullmatch(text.upper()):
        return NOT_AN_ONSET
    plain = _DECORATED.fullmatch(text.upper())
    return _UPPER_CASE[plain[1]] if plain else UNMODELLED


P_WAVE, S_WAVE = 0, 1  # as `wave_type` gives them


def wave_type(code: np.ndarray) -> np.ndarray:
    """The wave as which each reported code arrives, and -1 where that is unknown."""
    p_type = (code < FIRST_S_CODE) | (code == ANY_P) | (code == ANY_PKP)
    s_type = ((code >= FIRST_S_CODE) & (code < N_PHASES)) | (code == ANY_S)
    return np.where(p_type, P_WAVE, np.where(s_type, S_WAVE, -1))


def first_wave_type(code: np.ndarray) -> np.ndarray:
    """As `wave_type`, for the codes that can name a first P or a first S alone."""
    return _FIRST_WAVES[code]


# The branch that each crosses, or -1; and whether it runs under the Moho.
CROSSOVER_RIVAL = np.full(N_REPORTED, -1)
CROSSOVER_RIVAL[[PG, PN, SG, SN]] = PN, PG, SN, SG
IS_MANTLE_WAVE = np.isin(np.arange(N_REPORTED), (PN, P, SN, S)).astype(int)

_FIRST = [PG, PB, PN, PDIFF, PKPDF, ANY_P, ANY_PKP, SG, SB, SN, ANY_S]
_FIRST_WAVES = np.full(N_REPORTED, -1)
_FIRST_WAVES[_FIRST] = wave_type(np.array(_FIRST))
