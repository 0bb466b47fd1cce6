"""The algorithms' equations, loop by loop and beetle by beetle, sharing no code with the package.

They draw from their generator in the same sequence as the fast versions, so whole runs agree.
Each yields its population after every generation.
"""

from itertools import combinations
from math import cbrt, cos, exp, floor, pi, sin, sqrt, tan

import numpy as np


def clip(x, low=0.0, high=1.0):
    return min(max(x, low), high)


def first_least(values):
    return min(range(len(values)), key=values.__getitem__)


class PlainIDBO:
    """On `n` keys and `n` bits in [0, 1]. With `basic`, the DBO of §4.1."""

    def __init__(self, n, groups, rng, basic):
        self.n, self.groups, self.rng, self.basic = n, groups, rng, basic
        self.k, self.b, self.s = (0.1, 0.3, 0.5) if basic else (0.16, 0.1, 2.0)

    def run(self, f, beetles, generations):
        self.x, self.old = list(beetles), list(beetles)
        values, size = [f(x) for x in beetles], len(beetles)
        self.star, self.worst = beetles[first_least(values)], beetles[values.index(max(values))]
        for t in range(1, generations):
            leader = first_least(values)
            self.t, self.best = t / generations, self.x[leader]
            if self.basic:
                options = [[trial] for trial in self.step(self.x)]
            else:
                stepped = self.step(self.x + self.neighbours(self.x))
                last = self.neighbours(stepped[:size])
                options = [[stepped[i], stepped[size + i], last[i]] for i in range(size)]
                options[leader] += self.opposites()
            latest = [min(own, key=f) for own in options]
            self.star, self.worst, self.old = min(latest, key=f), max(latest, key=f), list(self.x)
            for i, trial in enumerate(latest):
                if f(trial) < values[i]:
                    self.x[i], values[i] = trial, f(trial)
            yield self.x

    def extremes(self, d):
        return min(x[d] for x in self.x), max(x[d] for x in self.x)

    def neighbours(self, rows):
        """Eq. 32, and one flipped bit."""
        shape = len(rows), self.n
        uniform, gauss = self.rng.random(shape), self.rng.standard_normal(shape)
        flipped, result = self.rng.integers(self.n, 2 * self.n, len(rows)), []
        for i, x in enumerate(rows):
            y = list(x)
            for d in range(self.n):
                b, a = self.extremes(d)
                noise = (1 - self.t**2) * tan(pi * (uniform[i, d] - 0.5)) + self.t**2 * gauss[i, d]
                y[d] = clip(x[d] + (noise / (2 * cbrt(1 / (a - b))) if a > b else 0))
            y[flipped[i]] = 1 - y[flipped[i]]
            result.append(y)
        return result

    def opposites(self):
        """Eq. 33."""
        bits = [1 - bit for bit in self.best[self.n :]]
        first = [clip(1 + self.extremes(d)[0] - self.best[d]) for d in range(self.n)]
        second = [clip(0 + self.extremes(d)[1] - self.best[d]) for d in range(self.n)]
        return [first + bits, second + bits]

    def region(self, centre):
        """Eq. 21 or 37."""
        radius = (1 - self.t) * (centre if self.basic else 0.5)
        return max(centre - radius, 0), min(centre + radius, 1)

    def step(self, rows):
        size, n, rng, keys = len(self.x), self.n, self.rng, {}
        rolling, breeding, foraging, stealing = (
            [i for i in range(len(rows)) if self.groups[i % size] == group] for group in range(4)
        )
        for i, draw in zip(rolling, rng.random(len(rolling)), strict=True):  # Eq. 18
            x, old, a = rows[i], self.old[i % size], -1 if draw < 0.1 else 1
            keys[i] = [
                x[d] + a * self.k * old[d] + self.b * abs(x[d] - self.worst[d]) for d in range(n)
            ]
        dancing = [i for i in rolling if rng.random() < 0.1]
        keys |= dict(
            zip(dancing, self.dance([(rows[i], self.old[i % size]) for i in dancing]), strict=True)
        )
        b1, b2 = rng.random((2, len(breeding), n))
        c1, c2 = rng.standard_normal((len(foraging), n)), rng.random((len(foraging), n))
        g = rng.standard_normal((len(stealing), n))
        keys |= {i: [0.0] * n for i in breeding + foraging + stealing}
        for d in range(n):
            low, high = self.region(self.star[d])
            for j, i in enumerate(breeding):  # Eq. 20
                x = rows[i][d]
                keys[i][d] = clip(
                    self.star[d] + b1[j, d] * (x - low) + b2[j, d] * (x - high), low, high
                )
            low, high = self.region(self.best[d])
            for j, i in enumerate(foraging):  # Eq. 23
                x = rows[i][d]
                keys[i][d] = x + c1[j, d] * (x - low) + c2[j, d] * (x - high)
            for j, i in enumerate(stealing):  # Eq. 24
                x = rows[i][d]
                keys[i][d] = self.best[d] + self.s * g[j, d] * (
                    abs(x - self.star[d]) + abs(x - self.best[d])
                )
        trials = []
        for i, x in enumerate(rows):
            moved = keys[i] if self.basic else revised(x[:n], keys[i], i in rolling)
            trials.append([clip(key) for key in moved] + self.bits(x[n:], i % size))
        return trials

    def dance(self, dancers):
        """Eq. 19 or 36."""
        n, result = self.n, []
        if self.basic:
            for x, old in dancers:
                slope = tan(pi * self.rng.random())
                result.append([x[d] + slope * abs(x[d] - old[d]) for d in range(n)])
            return result
        turns, coins = self.rng.random((2, len(dancers), n))
        for i, (x, old) in enumerate(dancers):
            result.append([])
            for d in range(n):
                p, q = sin(2 * pi * turns[i, d]), cos(2 * pi * turns[i, d])
                p, q = (p, q) if coins[i, d] > 0.5 else (q, p)
                r1, r2 = 2 * (1 - self.t**2), 0.5 * self.t**2
                result[-1].append(x[d] + r1 * p * abs(x[d] - old[d]) + r2 * q)
        return result

    def some(self, loci, count):
        """A partial shuffle."""
        for taken in range(min(count, len(loci))):
            pick = taken + floor(self.rng.random() * (len(loci) - taken))
            loci[taken], loci[pick] = loci[pick], loci[taken]
        return loci[:count]

    def randi(self, limit):
        return floor(self.rng.random() * (floor(abs(limit) + 0.5) + 1))

    def bits(self, x, beetle):
        n, group, loci = self.n, self.groups[beetle], range(self.n)
        old, best, star, worst = (
            y[n:] for y in (self.old[beetle], self.best, self.star, self.worst)
        )

        def distance(y):
            return sum(x[d] != y[d] for d in loci)

        def flipped(y, chosen):
            return [1 - y[d] if d in chosen else y[d] for d in loci]

        if group == 0:  # Eq. 25
            first = self.some([d for d in loci if x[d] != old[d]], floor(self.k * sum(old) + 0.5))
            second = self.some(
                [d for d in loci if x[d] == worst[d]], floor(self.b * distance(worst) + 0.5)
            )
            return flipped(x, first + second)
        if group == 3:  # Eq. 30
            return flipped(
                best, self.some(list(loci), self.randi((distance(star) + distance(best)) / 2))
            )
        source, centre = (star, sum(star)) if group == 1 else (x, sum(best))  # Eq. 26 to 29
        radius = floor((1 - self.t) * n / 2)
        low, high = max(centre - radius, 0), min(centre + radius, n)
        chosen = self.some([d for d in loci if source[d]], self.randi(high - sum(x)))
        chosen += self.some([d for d in loci if not source[d]], self.randi(sum(x) - low))
        y = flipped(source, chosen)
        for allowed in (chosen, loci):
            if not low <= sum(y) <= high:
                wrong = [d for d in loci if y[d] == (sum(y) > high) and d in allowed]
                y = flipped(y, self.some(wrong, int(max(sum(y) - high, low - sum(y)))))
        return y


def revised(x, trial, rolls, ties_count=True):
    """Eq. 34 and 35, plane by plane. Of two equal keys, the first counts as the lower."""
    v, planes = np.subtract(trial, x), list(combinations(range(len(x)), 2))
    if rolls:
        u = np.zeros(len(x))
        for i, j in planes:
            change = int(trial[i] > trial[j]) - int(x[i] > x[j])
            u[i], u[j] = u[i] + change, u[j] - change
        v = v + (sqrt(v @ v) * u / sqrt(u @ u) if u.any() else 0)
    crossings = []
    for i, j in planes:
        low, high = (j, i) if x[i] > x[j] else (i, j)
        if v[low] > v[high] and (ties_count or x[low] < x[high]):
            crossings.append((x[high] - x[low]) / (v[low] - v[high]))
    first = min(crossings, default=0)
    return list(x + v * (first * (1 + 1e-6) if first >= 1 else 1))


def gwo(f, wolves, generations, rng):
    seen = list(wolves)
    for t in range(1, generations):
        leaders, a = sorted(seen, key=f)[:3], 2 - 2 * t / generations
        r2, r1 = rng.random((2, 3, len(wolves), len(wolves[0])))
        moved = []
        for i, x in enumerate(wolves):
            moved.append([])
            for d in range(len(x)):
                points = [
                    leader[d] - (2 * a * r1[n, i, d] - a) * abs(2 * r2[n, i, d] * leader[d] - x[d])
                    for n, leader in enumerate(leaders)
                ]
                moved[i].append(clip(sum(points) / 3))
        wolves, seen = moved, seen + moved
        yield wolves


def woa(f, whales, generations, rng, reading):
    best, size, genes = min(whales, key=f), len(whales), len(whales[0])
    for t in range(1, generations):
        a, moved = 2 - 2 * t / generations, []
        r1, r2, p, u = rng.random((4, size))
        others = rng.integers(size, size=(size, 1 if reading == "plain" else genes))
        for i, x in enumerate(whales):
            A, C = 2 * a * r1[i] - a, 2 * r2[i]
            turn = 1 + ((-1 if reading == "plain" else -1 - t / generations) - 1) * u[i]
            moved.append([])
            for d in range(genes):
                if p[i] >= 0.5:
                    y = abs(best[d] - x[d]) * exp(turn) * cos(2 * pi * turn) + best[d]
                elif abs(A) < 1:
                    y = best[d] - A * abs(C * best[d] - x[d])
                else:
                    other = whales[others[i, d % others.shape[1]]][d]
                    y = other - A * abs(C * other - x[d])
                moved[i].append(clip(y))
        whales, best = moved, min([best, *moved], key=f)
        yield whales


def wso(f, sharks, generations, rng, reading, a1=100, a2=0.0005):
    size, genes, bests = len(sharks), len(sharks[0]), list(sharks)
    x, v = [list(shark) for shark in sharks], np.zeros((size, genes))
    mu, frequency = 2 / abs(2 - 4.11 - sqrt(4.11**2 - 4 * 4.11)), 0.07 + 0.68 / 0.82
    for k in range(1, generations):
        g, E = min(bests, key=f), exp(-((4 * k / generations) ** 2))
        mv, s = 1 / (6.25 + exp((generations / 2 - k) / a1)), abs(1 - exp(-a2 * k / generations))
        u, others, rests = rng.random((4, size)), rng.integers(size, size=size), rng.random(size)
        for i in range(size):
            for d in range(genes):
                to_other = bests[others[i]][d] - x[i][d]
                if reading == "code":
                    v[i, d] = (
                        mu * v[i, d]
                        + abs((2 * u[0, i] - u[1, i] - u[2, i]) / (1 + 2 * u[3, i])) * to_other
                    )
                else:
                    v[i, d] += (1.5 + E) * u[0, i] * (g[d] - x[i][d]) + (0.5 + E) * u[
                        1, i
                    ] * to_other
                    v[i, d] *= mu
                x[i][d] = clip(x[i][d]) if rests[i] < mv else x[i][d] + v[i, d] / frequency
        schooling = rng.random((size, genes))
        for i in range(size):
            for d in range(genes):
                if schooling[i, d] < s:
                    offset = rng.random() * abs(rng.random() * (g[d] - x[i][d]))
                    y = g[d] + rng.choice([-1, 1]) * offset
                    x[i][d] = rng.random() * (y + x[i - 1][d]) / 2 if i else y
        bests = [min(bests[i], [clip(gene) for gene in x[i]], key=f) for i in range(size)]
        yield bests


def eho(f, herd, generations, rng, reading):
    size, genes, bulls = len(herd), len(herd[0]), round(0.2 * len(herd))
    herd = sorted(herd, key=f)
    for _ in range(1, generations):
        calves, others, u = [], rng.integers(size, size=bulls), rng.random((bulls, genes))
        for i, x in enumerate(herd[:bulls]):
            calves.append([x[d] + u[i, d] * (herd[others[i]][d] - x[d]) for d in range(genes)])
        fitness = np.array([1 / f(bull) for bull in herd[:bulls]])
        bull_of = {i: rng.choice(bulls, p=fitness / fitness.sum()) for i in range(bulls, size)}
        harems = {i: [j for j in bull_of if bull_of[j] == bull_of[i]] for i in bull_of}
        ranks = rng.integers([len(harem) for harem in harems.values()])
        for (i, harem), rank in zip(harems.items(), ranks, strict=True):
            mate, bull = herd[harem[rank] if reading == "harem" else rank], herd[bull_of[i]]
            calves.append(
                [clip(bull[d] + rng.uniform(-2, 2) * (mate[d] - herd[i][d])) for d in range(genes)]
            )
        herd = sorted(herd + calves, key=f)[:size]
        yield herd
