"""Two experiments that are not in the paper, on its synthetic newsvendor."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

import credal
from credal.calibration import required_size, split
from credal.sets.ambiguity import Ambiguity
from credal_book.experiments.comparison import Tolerance
from credal_book.experiments.newsvendor import demand
from credal_book.experiments.runner import Experiment, Row

LOSS = credal.Newsvendor(demand.HOLDING, demand.BACKORDER)
# An optimum that is nearly flat fixes the risk more tightly than the order and its test cost.
COST = Tolerance(relative=0.01, share=0.9)


def _scores(decision: credal.Decision, **samples: np.ndarray) -> Row:
    """Score an order on each sample by its mean cost, and by the paper's (mean + SD) / 2."""
    scores = {"risk": round(decision.risk, 1)}
    for name, days in samples.items():
        costs = LOSS(decision.x, days)
        scores[f"{name}_mean"] = round(costs.mean(), 1)
        scores[f"{name}_msd"] = round((costs.mean() + costs.std(ddof=1)) / 2, 1)
    return scores


def _tolerances(*samples: str) -> dict[str, Tolerance]:
    costs = {f"{name}_{score}": COST for name in samples for score in ("mean", "msd")}
    return {"risk": Tolerance(relative=1e-5, absolute=0.11), **costs}


@dataclass(frozen=True)
class Discounting:
    """Each shift corrupts the training data or moves the law, and deployment adds surges."""

    shifts: tuple[str, ...] = ("filled-in days", "closed days", "drift")
    corrupted: float = 0.3
    drift: float = 1.3
    spikes: float = 0.1
    training_days: int = 2000
    validation_days: int = 200
    test_days: int = 5000
    epsilons: tuple[float, ...] = (0.0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.275, 0.35)
    trimmed: tuple[float, ...] = (0.1, 0.3, 0.6)
    kl_radii: tuple[float, ...] = (0.01, 0.05, 0.25)
    chi_square_radii: tuple[float, ...] = (0.02, 0.1, 0.5)


def _discounting(settings: Discounting, rng: np.random.Generator, data: None) -> list[Row]:
    clean = demand.clean_demand(settings.training_days, rng)
    corrupted = rng.random((len(clean), 1)) < settings.corrupted
    later_seed, split_seed = rng.integers(2**63, size=2).tolist()
    days = settings.validation_days + settings.test_days
    later = demand.contaminated_demand(days, settings.spikes, later_seed)
    surge = (later != demand.contaminated_demand(days, 0, later_seed)).any(axis=1, keepdims=True)
    shifts = {
        "filled-in days": (np.where(corrupted, demand.MEAN, clean), later),
        "closed days": (np.where(corrupted, 0.0, clean), later),
        "drift": (clean, np.where(surge, later, settings.drift * later)),
    }
    rows = []
    for shift in settings.shifts:
        if shift not in shifts:
            raise ValueError(f"shifts has {shift!r}. Choose from: {', '.join(shifts)}.")
        training, deployed = shifts[shift]
        validation, test = np.split(deployed, [settings.validation_days])
        bulk = credal.calibrate(training, rng=split_seed)
        for method, size, base in _bases(settings):
            grid = _refined(settings.epsilons) if method == "LV" else settings.epsilons
            sets = [credal.Discounted(base, epsilon, bulk) for epsilon in grid]
            rows += [
                {"shift": shift, "method": method, "size": size, "epsilon": ambiguity.epsilon}
                | _scores(decision, validation=validation, test=test)
                for ambiguity, decision in zip(
                    sets, credal.sweep(LOSS, training, sets), strict=True
                )
            ]
    return rows


def _refined(grid: tuple[float, ...]) -> list[float]:
    """Cut each step in three, so that LV has about as many candidates as three bases give."""
    knots = np.arange(len(grid))
    return np.interp(np.arange(3 * knots[-1] + 1) / 3, knots, grid).round(4).tolist()


def _bases(settings: Discounting) -> Iterator[tuple[str, float, Ambiguity]]:
    yield "LV", 0.0, credal.Nominal()
    for size in settings.trimmed:
        yield "Discounted reverse LV", size, credal.ReverseLV(size)
    for size in settings.kl_radii:
        yield "Discounted KL", size, credal.KL(size)
    for size in settings.chi_square_radii:
        yield "Discounted χ²", size, credal.ChiSquare(size)


@dataclass(frozen=True)
class SmallSamples:
    """A history of each size, calibrated by each rule that accepts them."""

    sizes: tuple[int, ...] = (120, 200, 300, 500, 2000)
    gamma: float = 0.05
    delta: float = 0.05
    epsilon: float = 0.2
    spikes: float = 0.2
    test_days: int = 5000
    mass_draws: int = 100_000


def _small_samples(settings: SmallSamples, rng: np.random.Generator, data: None) -> list[Row]:
    population = demand.clean_demand(settings.mass_draws, rng)
    calm = demand.clean_demand(settings.test_days, rng)
    surging = demand.contaminated_demand(settings.test_days, settings.spikes, rng)
    history_seed, split_seed = rng.integers(2**63, size=2).tolist()
    rows = []
    for size in settings.sizes:
        # Seeded by its size, a history is the same whichever other sizes are asked for.
        history = demand.clean_demand(size, np.random.default_rng([history_seed, size]))
        for rule, bulk in _bulks(history, settings, split_seed):
            ambiguity = credal.LV(settings.epsilon, bulk) if bulk else credal.Nominal()
            decision = credal.minimize(LOSS, history, ambiguity)
            mass = float(bulk.contains(population).mean()) if bulk else 1.0
            rows.append(
                {"size": size, "rule": rule, "mass": mass}
                | _scores(decision, calm=calm, surging=surging)
            )
    return rows


def _bulks(
    history: np.ndarray, settings: SmallSamples, seed: int
) -> Iterator[tuple[str, credal.Ellipsoid | None]]:
    yield "nominal", None
    calibrate = partial(credal.calibrate, history, gamma=settings.gamma, delta=settings.delta)
    exact = calibrate(rule="exact", rng=seed)
    yield "exact", exact
    _, selecting = split(len(history), 0.5, seed)
    radius = np.quantile(exact.score(history[selecting]), 1 - settings.gamma)
    yield "quantile", credal.Ellipsoid(exact.center, exact.shape, radius)
    if len(selecting) >= required_size(settings.gamma, settings.delta, "dkw"):
        yield "dkw", calibrate(rule="dkw", rng=seed)


DISCOUNTING = Experiment(
    "beyond_discounting", _discounting, Discounting(), 100, _tolerances("validation", "test")
)
SMALL_SAMPLES = Experiment(
    "beyond_small_samples",
    _small_samples,
    SmallSamples(),
    400,
    {"mass": Tolerance(absolute=1e-4), **_tolerances("calm", "surging")},
)
# Past h / (h + b), where the bulk's size decides the order.
PAST_THE_CLIFF = replace(
    SMALL_SAMPLES,
    name="beyond_small_samples_cliff",
    parameters=SmallSamples(epsilon=0.3),
    replications=100,
)
STUDIES = (DISCOUNTING, SMALL_SAMPLES, PAST_THE_CLIFF)
