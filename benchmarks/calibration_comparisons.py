"""How often `fitkit.compare` gives each verdict on simulated cultures whose truth is known."""

from dataclasses import replace

import comparison_rates
from comparison_rates import Factorial
from comparison_simulations import MEAN_CURVE, Design, rates, screen_rates
from findings import Row

AT_MOST, AT_LEAST, NO_TARGET = (None, 0.065), (0.9, None), (None, None)

SINGLE = Design("1 v 1", (1, 1), (0.0,), usual=MEAN_CURVE)
EQUAL = (
    Design("2 v 2, r varies 5%", (2, 2), usual=MEAN_CURVE),
    Design("3 v 3, r varies 10%", (3, 3), (0.1,), usual=MEAN_CURVE),
    Design("4 v 4, r does not vary", (4, 4), (0.0,), usual=MEAN_CURVE),
    Design("4 v 4, r varies 5%", (4, 4), usual=MEAN_CURVE),
    Design("8 v 8, r varies 10%", (8, 8), (0.1,), usual=MEAN_CURVE),
    Design("4 v 4, K 1 v 0.4", (4, 4), capacity=(1, 0.4), usual=MEAN_CURVE),
    Design("2 v 2, r varies 10% v 1%", (2, 2), (0.1, 0.01)),
    Design("3 v 3, r varies 10% v 2%", (3, 3), (0.1, 0.02)),
    Design("3 v 4, r varies 10% v 2%", (3, 4), (0.1, 0.02)),
    Design("3 v 8, r varies 10% v 3%", (3, 8), (0.1, 0.03)),
    Design("2 v 8, r varies 5%", (2, 8)),
    Design("2 v 8, r varies 10% v 3%", (2, 8), (0.1, 0.03)),
    Design("2 v 8, r varies 3% v 10%", (2, 8), (0.03, 0.1)),
    replace(SINGLE, name="1 v 1, K 1 v 0.4", capacity=(1, 0.4)),
    replace(SINGLE, name="1 v 1, 12 readings", readings=12),
    replace(SINGLE, name="1 v 1, AR(1) noise of 0.5, 97 readings", correlation=0.5, readings=97),
    replace(SINGLE, name="1 v 1, AR(1) noise of 0.8, 97 readings", correlation=0.8, readings=97),
    Design("1 v 4, r varies 5%", (1, 4), usual=MEAN_CURVE),
    Design("1, 4 and 4, r varies 10%", (1, 4, 4), (0.1,)),
    Design("3 v 3 cultures in 4 wells each, `unit`", (3, 3), wells=4),
    Design("4 days, 2 v 2 a day, `block`", (2, 2), days=4, interaction=0.05),
    Design("3 days, 3 groups, `unit` and `block`", (2,) * 3, wells=2, days=3, interaction=0.05),
    Design("any of 10 groups of 2", (2,) * 10),
    Design("any of 10 groups of 3, r varies 1% to 10%", (3,) * 10, (0.01, 0.04, 0.07, 0.1)),
    Design("any of 10 groups of 4", (4,) * 10),
    Design("any of 10 groups of 2 to 8, unequal variances", (2, 8, 3, 4, 6) * 2, (0.1, 0.02, 0.05)),
    Design("any of 9 groups of 3 against a control of 12", (12,) + (3,) * 9, control=True),
)
APART = (
    Design("4 v 4, r varies 5%, 20% higher", (4, 4), ratio=(1, 1.2)),
    Design("4 v 4, r varies 5%, 20% lower", (4, 4), ratio=(1, 0.8)),
)
ON_MARGIN = (
    Design("ratio 1.1, 4 v 4, r varies 5%", (4, 4), ratio=(1, 1.1)),
    Design("ratio 1/1.1, 8 v 8, r varies 2%", (8, 8), (0.02,), ratio=(1.1, 1)),
    Design("ratio 1.1, 2 v 8, r varies 3% v 1%", (2, 8), (0.03, 0.01), ratio=(1, 1.1)),
    Design("ratio 1.1, 1 v 1", (1, 1), (0.0,), ratio=(1, 1.1), usual=MEAN_CURVE),
)
#: Designs beyond what the tests assume, or with few replicates: measured to show the limits.
BEYOND = (
    replace(SINGLE, name="1 v 1, AR(1) noise of 0.8, 49 readings", correlation=0.8),
    Design("1 v 1, r varies 5% between cultures", (1, 1), usual=MEAN_CURVE),
    Design("1 v 4, r varies 10% v 2%", (1, 4), (0.1, 0.02)),
    Design(
        "4 days, 4 groups, r varies 10% in one, 1% in three",
        (1,) * 4,
        (0.1, 0.01, 0.01, 0.01),
        days=4,
    ),
    Design(
        "9 groups of 3 varying 10%, control of 3 varying 2%",
        (3,) * 10,
        (0.02,) + (0.1,) * 9,
        control=True,
    ),
    Design("2 v 2, r varies 5%, 20% higher", (2, 2), ratio=(1, 1.2)),
    Design("2 v 8, r varies 5%, 20% higher", (2, 8), ratio=(1, 1.2)),
    Design("3 v 3, r varies 5%, 20% higher", (3, 3), ratio=(1, 1.2)),
)


def few(strains, cultures, name, **more):
    name = f"{strains} strains and a control, {cultures} replicates each, {name}"
    return Design(name, (cultures,) * (strains + 1), control=True, has_readings=False, **more)


def noisy(strains, cultures, times, which="the control"):
    place = 0 if which == "the control" else 1
    variation = tuple(0.05 * times if i == place else 0.05 for i in range(strains + 1))
    name = f"r varies 5% but {5 * times}% in {which}"
    return few(strains, cultures, name, variation=variation)


#: Each with its target.
FEW = [
    *(
        (few(k, n, "one 20% slower, r varies 5%", ratio=(1, 0.8, *[1] * k), only_second=True), t)
        for n, t in ((3, AT_LEAST), (2, (0.55, None)))
        for k in (5, 6)
    ),
    *((few(k, n, "r varies 5%"), AT_MOST) for n in (3, 2) for k in (2, 5, 6)),
    *((noisy(k, n, 2), (None, 0.08)) for n in (3, 2) for k in (2, 5, 6)),
    *((noisy(5, n, 2, "one strain"), (None, 0.08)) for n in (3, 2)),
    *(
        (noisy(5, n, 3, which), NO_TARGET)
        for n in (3, 2)
        for which in ("the control", "one strain")
    ),
]
_POOLED = {"test": "pooled"}
NO_INTERACTION = (
    Factorial("2 x 2, triplicates"),
    Factorial("2 x 2, duplicates", cultures=(2,)),
    Factorial("2 x 2, triplicates, `pooled`", options=_POOLED),
    Factorial("2 x 2, triplicates, r varies 15% in one", variation=(0.05, 0.05, 0.05, 0.15)),
    Factorial(
        "2 x 2, 3 against 8 cultures, 10% v 3%",
        cultures=(8, 8, 3, 3),
        variation=(0.03, 0.03, 0.1, 0.1),
    ),
    Factorial(
        "2 x 2, one of 2 cultures and 3 of 6",
        cultures=(6, 6, 6, 2),
        variation=(0.05, 0.05, 0.05, 0.1),
    ),
    Factorial(
        "2 x 2, 3 cultures in one medium and 8 in the other, 10% v 3%",
        cultures=(8, 3),
        variation=(0.03, 0.1),
    ),
    Factorial("5 x 3, triplicates", 5, 3),
    Factorial("2 x 2, 3 cultures in 4 wells each, `unit`", wells=4),
    Factorial(
        "2 x 2, 4 lines in both media, 2 wells each, `unit`", cultures=(4,), wells=2, lines=0.1
    ),
    Factorial(
        "2 x 2, 3 days, 2 cultures in 2 wells, `unit` and `block`", cultures=(2,), wells=2, days=3
    ),
    Factorial("3 x 2, 3 days, 3 lines, `unit` and `block`", 3, days=3, lines=0.1),
    Factorial("2 x 2, 3 plates a medium, `block`", days=3, own_plates=True),
)
INTERACTION = (
    Factorial("2 x 2, 4 cultures, ratio of ratios 0.8", cultures=(4,), ratio=0.8),
    Factorial("2 x 2, 4 days, `block`, ratio of ratios 0.8", days=4, ratio=0.8),
)
FAILING = (
    Factorial("3 v 3, a tenth of all wells do not grow", media=1, failing=0.1),
    Factorial("5 groups of 8, a quarter of all wells do not grow", 5, 1, (8,), failing=0.25),
)
_SCREEN = Design("", (12,) + (3,) * 500, control=True)
_SLOW, _NOISY = (1,) * 19 + (0.8,), (0.02,) * 5 + (0.1,) + (0.02,) * 4
SCREENS = (
    replace(_SCREEN, name="25 are 20% slower, r varies 5%", ratio=_SLOW),
    replace(
        _SCREEN, name="25 are 20% slower, r varies 2% but 10% in 50", ratio=_SLOW, variation=_NOISY
    ),
    replace(_SCREEN, name="none is slower, r varies 2% but 10% in 50", variation=_NOISY),
)


def different(design, runs, seed, target=NO_TARGET, **options):
    ours, _, usual = rates(design, runs, seed, **options)
    truth = "r 20% apart" if len(design.ratio) > 1 else "equal r"
    data = f"{design.name}{f', `mcmc`, {runs} runs' if options else ''} (usual: {design.usual})"
    return Row(f"`different` for {truth}", data, ours, usual, target)


def equivalent(design, runs, seed):
    """The usual recipe reads "not significant" as "the same"."""
    _, ours, usual = rates(design, runs, seed)
    data = f"{design.name} (usual: {design.usual})"
    return Row("`equivalent` on the margin", data, ours, 1 - usual, AT_MOST)


def screen(design, runs, seed):
    false, found = screen_rates(design, runs, seed)
    data = f"500 strains of 3, control of 12, `fdr`, {runs} runs: {design.name}"
    yield Row("false share of hits", data, *false)
    if len(design.ratio) > 1:
        yield Row("slow strains found", data, *found)


def few_replicates(runs, seed):
    yield from (different(design, runs, seed, target) for design, target in FEW)


def interactions(runs, seed):
    for claim, designs, target in (
        ("an interaction where there is none", NO_INTERACTION, AT_MOST),
        ("a true interaction found", INTERACTION, NO_TARGET),
        ("`different` for equal r", FAILING, AT_MOST),
    ):
        for design in designs:
            found = comparison_rates.found(design, runs, seed)
            yield Row(claim, f"{design.name}, {runs:,} runs", found, None, target)


def rows(runs, seed):
    yield from few_replicates(runs, seed)
    # These cannot be batched: each run is a call of its own.
    yield from interactions(max(runs // 2, 1), seed)
    yield from (different(design, runs, seed, AT_MOST) for design in EQUAL)
    yield from (different(design, runs, seed, AT_LEAST) for design in APART)
    yield from (equivalent(design, runs, seed) for design in ON_MARGIN)
    yield from (different(design, runs, seed) for design in BEYOND)
    for design in SCREENS:
        yield from screen(design, max(runs // 20, 1), seed)
    # Sampling takes a thousand times as long as least squares.
    fewer = max(runs * 3 // 20, 1)
    for design in (EQUAL[3], EQUAL[13]):
        yield different(design, fewer, seed, AT_MOST, method="mcmc")
