"""Describing figures, and agreement between readers or visits. What cannot be known is None."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

DESCRIPTION = ("n", "mean", "sd", "median", "q1", "q3", "min", "max")


def describe(values: Sequence[float]) -> dict[str, float | None]:
    """Give the `DESCRIPTION` of some values, with the SD and quartiles of R and pandas."""
    if not values:
        return {"n": 0}
    sd = np.std(values, ddof=1) if len(values) > 1 else None
    figures = (np.mean(values), sd, *np.percentile(values, (50, 25, 75, 0, 100)))
    return dict(zip(DESCRIPTION, (len(values), *map(_rounded, figures)), strict=True))


def limits_of_agreement(pairs: Sequence[tuple[float, float]]) -> dict[str, float | None]:
    """Give the bias and limits of first minus second (Bland and Altman, Lancet 1986;1:307)."""
    differences = [a - b for a, b in pairs]
    if len(differences) < 2:
        return {"bias": _rounded(differences[0]) if differences else None}
    bias = np.mean(differences)
    reach = 1.96 * np.std(differences, ddof=1)  # 95% of differences lie this close to the bias.
    return {"bias": _rounded(bias), "low": _rounded(bias - reach), "high": _rounded(bias + reach)}


def icc(ratings: Sequence[Sequence[float]]) -> float | None:
    """Give ICC(2,1) of [studies, readers] (Shrout and Fleiss, Psychol Bull 1979;86:420)."""
    if len(ratings) < 2:
        return None
    table = np.array(ratings) - ratings[0][0]  # So that equal ratings leave no rounding error.
    studies, readers = table.shape
    by_study, by_reader = table.mean(axis=1, keepdims=True), table.mean(axis=0)
    residuals = table - by_study - by_reader + table.mean()
    error = (residuals**2).sum() / ((studies - 1) * (readers - 1))
    between_studies = readers * by_study.var(ddof=1)
    between_readers = studies * by_reader.var(ddof=1)
    total = between_studies + (readers - 1) * error + readers * (between_readers - error) / studies
    return _rounded((between_studies - error) / total) if total > 1e-12 else None


def kappa(pairs: Sequence[tuple[str, str]]) -> float | None:
    """Give Cohen's kappa, or None if both readers always give one and the same answer."""
    first, second = Counter(a for a, _ in pairs), Counter(b for _, b in pairs)
    # Each share is multiplied by the number of pairs squared, which keeps it a whole number.
    agreed = len(pairs) * sum(a == b for a, b in pairs)
    by_chance = sum(first[name] * second[name] for name in first)
    possible = len(pairs) ** 2
    return _rounded((agreed - by_chance) / (possible - by_chance)) if by_chance < possible else None


def _rounded(value: float | np.floating | None) -> float | None:
    return None if value is None else round(float(value), 6) + 0.0  # The sum turns -0.0 into 0.0.
