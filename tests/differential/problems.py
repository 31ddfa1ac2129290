"""A problem for each seed: loss × set × solver × constraints × scale × degeneracy × strain.

The model sees data of size 1. The library gets the same problem in other units.
"""

import itertools

import cvxpy as cp
import numpy as np

import credal
from differential.model import Model, identity

LOSSES = ["newsvendor"] * 3 + ["absolute", "pinball", "max-affine", "linear"] * 2
LOSSES += ["squared", "huber", "logistic", "hinge"]
SETS = ["nominal", "lv", "lv", "lv", "cvar", "tv", "kl", "chi-square", "groups", "wasserstein"]
SETS += ["discounted", "outlier-robust"]
SHAPES = ["plain", "plain", "ties", "repeated", "constant", "few", "weights", "exact", "collinear"]
LIMITS = ["none", "none", "bounds", "budget", "equality", "rows", "pinched", "huge", "fine"]
LIMITS += ["ball", "spare", "contradiction", "no ball", "whole", "whole", "cases", "no whole"]
STRAINS = ["none"] * 4 + ["far cells"] * 3 + ["missing rows", "skew", "uneven weights"]
CODES = [999_999, 99_999_999, 9_999_999_999, -9_999_999_999, 1e13, 1e20]
# "interior" is the fast path with the interior point first, as for many coordinates.
SOLVERS = ["auto", "auto", "fast", "interior", *cp.installed_solvers()]


class Problem:
    def __init__(self, seed, strain=None):
        rng = self.rng = np.random.default_rng(seed)
        self.kinds = [str(rng.choice(each)) for each in (LOSSES, SETS, SHAPES, LIMITS, SOLVERS)]
        loss, ambiguity, shape, limits, self.solver = self.kinds
        self.scale = 1.0 if rng.random() < 0.25 else 10.0 ** rng.integers(-6, 10)
        if loss in ("logistic", "hinge") and ambiguity not in (
            "cvar",
            "kl",
            "chi-square",
            "groups",
        ):
            ambiguity = "nominal"
        if loss in ("squared", "huber") and ambiguity in ("wasserstein", "outlier-robust"):
            ambiguity = "lv"
        self.kinds[1] = ambiguity
        self.draw_rows(loss, shape, most=8 if ambiguity == "outlier-robust" else 40)
        self.draw_strain(np.random.default_rng([seed, 1]), strain)
        self.draw_loss(loss)
        self.draw_set(ambiguity)
        self.draw_limits(limits)
        self.rounding = 1e-8
        if (
            shape == "collinear"
            and loss in ("absolute", "pinball")
            and limits == "none"
            and self.mix
            and self.strain == "none"
        ):
            # Mixing the features changes the best slopes, but not the least risk.
            nearness = 10.0 ** -rng.integers(3, 14)
            self.scenarios[:, 1] = self.scenarios[:, 0] + nearness * self.scenarios[:, 1]
            self.units, self.rounding = None, 1e-8 + 1e-15 / nearness

    def draw_rows(self, loss, shape, most):
        rng = self.rng
        d = 3 if shape == "collinear" else rng.integers(2, 4)
        n = rng.integers(1, 4) if shape == "few" else rng.integers(5, most)
        rows = rng.standard_t(4, (n, d)) + rng.normal(size=(n, 1))
        rows += 4 * (loss == "newsvendor") + 0.3 * rng.normal(size=d)
        if shape == "ties":
            rows = rows.round()
        elif shape in ("repeated", "constant"):
            rows[:, 0] = rows[:, 1] if shape == "repeated" else rng.choice([0, 2])
        elif shape == "exact":
            rows[:, -1] = 2 * rows[:, 0] + 1
        if loss in ("logistic", "hinge"):
            rows[:, -1] = rng.choice([-1, 1], n)
        self.rows, self.weights = rows, None
        if shape == "weights":
            self.weights = rng.integers(0, 4, n) + np.eye(n)[0]
            self.weights /= self.weights.sum()

    def draw_strain(self, rng, strain):
        """Spoil the rows or their weights. `usual` keeps the rows without their far cells."""
        (n, d), rows = self.rows.shape, self.rows
        self.strain = strain or str(rng.choice(STRAINS))
        self.kinds.append(self.strain)
        self.usual, columns = rows.copy(), d - (self.kinds[0] in ("logistic", "hinge"))
        some = 1 + rng.permutation(n - 1)[: rng.choice([1, 1, 2, 3, n // 2])]  # row 0 stays
        if self.strain == "far cells":
            rows[some, rng.integers(0, columns, len(some))] = rng.choice(CODES)
        elif self.strain == "missing rows":
            rows[some, : rng.choice([d - 1, columns])] = rng.choice(CODES)
        elif self.strain == "skew":
            own = rng.permutation(columns)[: rng.integers(1, 3)]
            rows[:, own] = np.exp(rng.choice([2, 4, 6]) * rows[:, own].clip(-4, 4))
            self.usual = rows.clip(-30, 30)
        elif self.strain == "uneven weights":
            sizes = 10 ** rng.uniform(0, rng.choice([3, 6, 9]), n)
            if rng.random() < 0.5:  # large rows count for little, as under a relative error
                rows[1:, :columns] *= sizes[1:, None]
                sizes[0] = 1
            self.usual, self.weights = rows, sizes**-2 / (sizes**-2).sum()

    def draw_loss(self, name):
        """The library's x is `units` times the model's, and its risk `worth` times."""
        rng, s, d = self.rng, self.scale, self.rows.shape[1]
        last, self.outer, self.worth = np.eye(d)[-1], identity, s
        self.scenarios, self.units = s * self.rows, np.full(d, s)
        if name == "newsvendor":
            h, b = rng.integers(1, 10, (2, d))
            a = np.array(list(itertools.product(*zip(-h, b, strict=True))), dtype=float)
            self.loss, self.pieces = (
                credal.Newsvendor(h, b),
                (np.zeros((len(a), d, d)), a, -a, 0 * a[:, 0]),
            )
        elif name == "max-affine":
            A, a, B, b = (rng.normal(size=each) for each in [(3, d, d), (3, d), (3, d), 3])
            self.loss, self.pieces = credal.MaxAffine(A / s, a, B, s * b), (A, a, B, b)
        elif name == "linear":
            self.loss, self.worth = credal.Linear(), s * s
            self.pieces = np.eye(d)[None], np.zeros((1, d)), np.zeros((1, d)), [0]
        elif name in ("logistic", "hinge"):
            self.loss, self.worth = getattr(credal, name.title())(), 1
            self.outer = cp.logistic if name == "logistic" else lambda margin: cp.pos(1 + margin)
            self.pieces = -np.eye(d)[None], np.zeros((1, d)), np.zeros((1, d)), [0]
            self.scenarios[:, -1], self.units = self.rows[:, -1], np.where(last, 1, 1 / s)
            self.rows = np.column_stack([self.rows[:, :-1] * self.rows[:, -1:], self.rows[:, -1]])
        else:
            tau = rng.choice([0.05, 0.3, 0.9])
            slopes = np.array([tau, tau - 1] if name == "pinball" else [1, -1])
            A, a = np.multiply.outer(slopes, np.diag(last - 1)), np.outer(slopes, last)
            self.pieces, self.units = (A, a, -a, [0, 0]), np.where(last, s, 1)
            self.loss = credal.Pinball(tau) if name == "pinball" else credal.AbsoluteError()
            if name == "squared":
                self.loss, self.outer, self.worth = credal.SquaredError(), cp.square, s * s
            elif name == "huber":
                self.loss, self.outer, self.worth = (
                    credal.Huber(s),
                    lambda r: cp.huber(r) / 2,
                    s * s,
                )

    def draw_set(self, name):
        rng, s, (n, d) = self.rng, self.scale, self.rows.shape
        rows, p = self.rows, np.full(n, 1 / n) if self.weights is None else self.weights
        epsilon, balls, labels = 0.0, [], rng.integers(0, 3, n)
        discounted = name in ("lv", "tv", "discounted")
        if discounted:
            epsilon = rng.choice([0, 1e-4, 0.02, 0.1, 0.3, 0.7, 1][: 6 if name == "tv" else 7])
            split = rng.choice([[0], [0, d - 1]][rng.integers(2)]) if rng.random() < 0.7 else None
            blocks = np.split(
                np.arange(d), range(1, d) if split is None else [split] if split else []
            )
            for own in blocks:
                spread = (
                    rows if len(own) == 1 and n % 2 else self.usual
                )  # a far cell may lie inside
                shape = np.atleast_2d(np.cov(spread[:, own].T, ddof=0)) + 0.1 * np.eye(len(own))
                shape += 1e-6 * np.diag(shape.diagonal())  # or rounding would hide its thin axes
                balls.append((own, rows[0, own], 3.3 * np.linalg.cholesky(shape)))
            inside = np.all(
                [
                    np.linalg.norm(np.linalg.solve(F, (rows[:, c] - m).T), axis=0) <= 1
                    for c, m, F in balls
                ],
                axis=0,
            )
            p = p * inside / (p @ inside)
            bulk = credal.Product(
                [(c, credal.Ellipsoid(s * m, s * s * F @ F.T, 1)) for c, m, F in balls]
            )
            name = {"lv": "nominal", "tv": "reverse"}.get(name) or rng.choice(
                ["kl", "groups", "cvar"]
            )
        tail, radius = rng.choice([0.01, 0.1, 0.5, 1]), rng.choice([1e-3, 0.1, 1, 30])
        # As a user would, set sigma by the usual rows if the others are few enough to be dropped.
        kept = self.usual if p @ (rows != self.usual).any(axis=1) < 0.2 else rows
        sigma = 1.5 * np.sqrt(p @ np.vecdot(kept, kept)) + 0.1
        base, self.ambiguity = {
            "nominal": (("nominal",), credal.Nominal()),
            "cvar": (("cvar", tail), credal.CVaR(tail)),
            "reverse": (("cvar", 1 - epsilon), credal.ReverseLV(epsilon)),
            "kl": (("kl", radius), credal.KL(radius)),
            "chi-square": (("chi-square", radius), credal.ChiSquare(radius)),
            "groups": (("groups", labels[p > 0]), credal.Groups(labels)),
            "wasserstein": (("wasserstein", tail), credal.Wasserstein(s * tail)),
            "outlier-robust": (
                ("outlier-robust", tail, 0.2, sigma),
                credal.OutlierRobustWasserstein(s * tail, 0.2, s * sigma, np.zeros(d)),
            ),
        }[name]
        if discounted:
            self.ambiguity = credal.Discounted(self.ambiguity, epsilon, bulk)
        self.mix = not discounted and name not in ("wasserstein", "outlier-robust")
        self.model = Model(self.pieces, self.outer, rows[p > 0], p[p > 0], base, epsilon, balls)

    def draw_limits(self, name):
        """`linear` holds (rows, limits, equal) and `ball` (center, radius, norm), for the model."""
        rng, d = self.rng, len(self.units)
        point, prices = rng.uniform(0.2, 2, d), rng.integers(1, 9, (1, d)).astype(float)
        self.lower = np.full(d, 0.0 if self.kinds[0] == "newsvendor" else -np.inf)
        self.upper, self.linear, self.ball, self.step = np.full(d, np.inf), [], None, np.zeros(d)
        self.feasible = name not in ("contradiction", "no ball", "no whole")
        if name in ("bounds", "budget", "whole", "cases", "no whole", "fine"):
            self.lower = np.where(rng.random(d) < 0.3, -point, 0)
            self.upper = np.where(rng.random(d) < 0.5, np.inf, 3 * point)
        if name in ("budget", "huge", "whole", "cases", "fine"):
            self.linear = [(prices, prices @ point * (1e-7 if name == "fine" else 1), False)]
        if name == "huge":
            self.upper = 10.0 ** rng.choice([19, 25, np.inf], d) / np.minimum(self.units, 1)
            self.linear += [(prices[:, ::-1] + 1, np.array([1e30]), False)]
        elif name in ("equality", "pinched"):
            self.linear = [(prices, prices @ point, name == "equality")]
            self.linear += [(-2 * prices, -2 * prices @ point, name == "equality")]
        elif name == "rows":
            rows = rng.normal(size=(5, d))
            self.linear = [(rows, rows @ point + rng.choice([0, 0.5], 5), False)]
        elif name == "contradiction":
            limit = prices @ point * rng.choice([1, 1e-8])
            self.linear = [(prices, limit, False), (-prices, -1.001 * limit, False)]
        elif name in ("ball", "spare", "no ball"):
            self.ball = (
                point,
                rng.choice([0.1, 1]),
                1 if name == "spare" else rng.choice([1, 2, np.inf]),
            )
            if name == "no ball":
                self.linear = [(-prices, -prices @ (point + 1.1), False)]
        elif name in ("whole", "cases", "no whole"):
            self.step = (
                np.where(rng.random(d) < 0.8, 1, np.eye(d)[0]) if name != "cases" else np.full(d, 4)
            )
            if name == "no whole":
                self.step[:], self.linear = 1, [(2 * self.units[None], np.ones(1), True)]

    def rules(self, x, units, size):
        """The constraints on `x`, whose coordinates are `units` times the model's."""
        found = []
        for rows, limits, equal in self.linear:
            sides = (size * rows / units) @ x, size * limits
            found.append(sides[0] == sides[1] if equal else sides[0] <= sides[1])
        if self.ball:
            center, radius, norm = self.ball
            offset = cp.multiply(size / units, x) - size * center
            if self.kinds[3] == "spare":
                spare = cp.Variable(len(center))
                return [*found, spare >= offset, spare >= -offset, cp.sum(spare) <= size * radius]
            found.append(cp.norm(offset, norm) <= size * radius)
        return found

    def decide(self):
        """The library's decision."""
        units = np.ones(len(self.lower)) if self.units is None else self.units
        size = 1 if self.kinds[3] == "no whole" else self.scale

        def constraints(x):
            cases = [x == 4 * cp.Variable(x.size, integer=True)] if self.kinds[3] == "cases" else []
            return self.rules(x, units, size) + cases

        return credal.minimize(
            self.loss,
            self.scenarios,
            self.ambiguity,
            weights=self.weights,
            constraints=constraints,
            bounds=(units * self.lower, units * self.upper),
            integer=self.step == 1,
            solver="fast" if self.solver == "interior" else self.solver,
        )
