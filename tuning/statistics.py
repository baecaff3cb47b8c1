"""The tests that drop configurations from a race. Tables have a row for each task; lower is better."""

import math
import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats

Table = NDArray[np.float64]
Mask = NDArray[np.bool_]


class Friedman(NamedTuple):
    rank_sums: Table
    statistic: float
    p: float
    critical_difference: float


def friedman(table: Table, confidence: float) -> Friedman:
    """With Conover's post-hoc difference. The p-value is NaN where everything is tied."""
    rows, columns = table.shape
    ranks = stats.rankdata(table, axis=1)
    sums, squares, freedom = ranks.sum(axis=0), float((ranks**2).sum()), (rows - 1) * (columns - 1)
    variation = squares - rows * columns * (columns + 1) ** 2 / 4  # this is where ties are corrected for
    if variation < 1e-9 or freedom == 0:
        return Friedman(sums, math.nan, math.nan, math.inf)
    statistic = float((columns - 1) * ((sums - rows * (columns + 1) / 2) ** 2).sum() / variation)
    spread = math.sqrt(max(0.0, 2 * (rows * squares - (sums**2).sum()) / freedom))
    return Friedman(
        sums,
        statistic,
        stats.chi2.sf(statistic, columns - 1),
        stats.t.ppf((1 + confidence) / 2, freedom) * spread,
    )


def losers(table: Table, test: str, confidence: float) -> Mask:
    if test != "friedman":
        return t_test_p_values(table, test) < 1 - confidence
    if table.shape[1] == 2:
        return _loser_of_two(table[:, 0] - table[:, 1], confidence)
    result = friedman(table, confidence)
    return (result.p < 1 - confidence) & (
        result.rank_sums - result.rank_sums.min() > result.critical_difference
    )


def _loser_of_two(differences: Table, confidence: float) -> Mask:
    if (differences <= 0).all() or (differences >= 0).all():
        first_loses = bool((differences > 0).any())
        return np.array([first_loses, not first_loses])
    nonzero = differences[differences != 0]
    exact = len(differences) < 50 and len(np.unique(abs(nonzero))) == len(differences)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        p = stats.wilcoxon(nonzero, correction=True, method="exact" if exact else "approx").pvalue
    pseudo_median = np.median((nonzero[:, None] + nonzero)[np.triu_indices(len(nonzero))])
    return (p < 1 - confidence) & np.array([pseudo_median > 0, pseudo_median < 0])


def t_test_p_values(table: Table, test: str) -> Table:
    """Of each column against the one with the lowest mean, corrected as the test's name says."""
    means = table.mean(axis=0)
    best, p_values = table[:, means.argmin()], np.ones(len(means))
    for column in np.flatnonzero(means > means.min()):
        rival = table[:, column]
        certain = (rival >= best).all() or min(rival.var(), best.var()) < 1e-14 * (1 + means[column] ** 2)
        p_values[column] = 0.0 if certain else stats.ttest_rel(rival, best).pvalue
    if test == "t-test-holm":
        return holm(p_values)
    return (p_values * (len(means) if test == "t-test-bonferroni" else 1)).clip(max=1)


def holm(p_values: Table) -> Table:
    order, adjusted = np.argsort(p_values, kind="stable"), np.empty(len(p_values))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return adjusted.clip(max=1)


def standing(table: Table, test: str) -> Table:
    """What configurations with the same tasks are ranked by."""
    return (stats.rankdata(table, axis=1) if test == "friedman" else table).mean(axis=0)
