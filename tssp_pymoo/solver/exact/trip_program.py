"""The trip program: which trips are made, with no regard to collisions. It is a lower bound.

A one-fork crane fetches each load on its way from the I/O point or from a drop, and after a drop
it fetches a load or goes home. Each such *arc* has a binary. With the paper's orders an arc is a
whole trip. The makespan is at least each crane's work. On each crane, a pallet is open for at least
its trips there less the first, so each arc into a pallet comes twice: as that first, and not.

Gathering and open time are stated apart for each number of loads on the left. Otherwise the linear
relaxation would put half of every load on each crane, for half the open time and no gathering.

A crane that stays makes the same arcs. It only sets out from where it is, and leaves off its last
way home.
"""

from typing import NamedTuple

import numpy as np

from tssp_pymoo.solver.core.decoder import Assignment
from tssp_pymoo.solver.core.durations import durations, parts_of
from tssp_pymoo.solver.core.records import INBOUND, LEFT, NONE, OUTBOUND, RIGHT, THROUGH, Tables
from tssp_pymoo.solver.core.timing.started_trips import free_at_home
from tssp_pymoo.solver.exact.linear_program import Draft, Linear
from tssp_pymoo.solver.exact.term_bounds import Splits, least_times, splits_of, ticks_per_second

# What is branched on, in this order.
SPLIT, FETCH_SIDE, COUNT, DROP_SIDE, ARC = range(5)
_MOST_COLUMNS = 60_000
_MOST_RELEASES = 8


class Program(NamedTuple):
    linear: Linear
    levels: np.ndarray
    arcs: np.ndarray
    """By column: its side, drop and fetch. NONE is the I/O point, and the side of other columns."""
    fixed_cost: float


def can_be_built(tables: Tables) -> bool:
    """Whether the program is small enough, and the cranes have one fork.

    With several forks it would be no better than the Lagrangian bound.
    """
    kinds, pallets = tables.orders["kind"], tables.orders["pallet"]
    sizes = np.bincount(pallets[pallets != NONE])
    arcs = 2 * ((kinds != OUTBOUND).sum() + 1) * (kinds != INBOUND).sum()
    return tables.shuttles == 1 and 2 * arcs + 4 * sizes @ sizes <= _MOST_COLUMNS


def program_of(tables: Tables, known_total: float) -> Program:
    """The trip program. It covers every schedule that is better than `known_total`."""
    draft = _TripDraft(tables, known_total)
    makespan, lateness, wait = least_times(tables)
    draft.serve_each_order()
    draft.price_makespan(makespan)
    for pallet, splits in zip(tables.pallets, draft.splits, strict=True):
        draft.price_pallet(splits, pallet["first"])
    linear, kept, levels = draft.finished()
    arcs = np.full((kept.max() + 1 + draft.trips.size + draft.homeward.size, 3), NONE)
    cranes = np.arange(2)[:, None]
    ends = np.broadcast_arrays(cranes[..., None], draft.origins[:, None], draft.fetches)
    arcs[draft.trips] = np.stack(ends, axis=-1)
    arcs[draft.homeward] = np.stack(np.broadcast_arrays(cranes, draft.drops, NONE), axis=-1)
    return Program(linear, levels, arcs[kept], tables.prices.lateness * lateness + wait)


def without_repeats(arcs: np.ndarray) -> np.ndarray:
    """Arcs that use each drop and each fetch once. A later arc keeps only what is still free."""
    kept, drops, fetches = [], set[int](), set[int]()
    for is_whole in (True, False):
        for side, drop, fetch in arcs.tolist():
            free = NONE if drop in drops else drop, NONE if fetch in fetches else fetch
            if free != (NONE, NONE) and (free == (drop, fetch) or not is_whole):
                kept.append((side, *free))
                drops.add(drop)
                fetches.add(fetch)
    return np.array(kept)


def assignment_for(tables: Tables, arcs: np.ndarray) -> Assignment:
    """The trips that these arcs make, pallet by pallet."""
    sides, size = np.empty(len(tables.orders), np.int8), len(tables.orders)
    following = {drop: fetch for side, drop, fetch in arcs.tolist() if drop != NONE}
    for end in (1, 2):
        own = arcs[arcs[:, end] != NONE]
        sides[own[:, end]] = own[:, 0]
    trips, left_over = list[list[int]](), set(range(size))
    # Moves can form a ring that no trip enters. It is cut where it is met.
    for order in sorted(range(size), key=set(following.values()).__contains__):
        trips.append([])
        while order in left_over:
            left_over.remove(order)
            trips[-1].append(order)
            order = following.get(order, NONE)
    pallets, kinds = tables.orders["pallet"], tables.orders["kind"]
    # A lone storage goes last, or the decoder would join it to a lone retrieval.
    trips = sorted(filter(None, trips), key=lambda t: (kinds[t[-1]] != OUTBOUND, pallets[t[-1]]))
    return Assignment(np.concatenate(trips), sides)


class _TripDraft(Draft):
    def __init__(self, tables: Tables, known_total: float) -> None:
        super().__init__()
        self._tables, self._parts, kinds = tables, parts_of(tables), tables.orders["kind"]
        alone, _, _, back, (_, come_early, not_back) = self._parts
        self._horizon = known_total + 1 + (come_early.max() + not_back.max())
        self.drops, self.fetches = (
            np.flatnonzero(kinds != OUTBOUND),
            np.flatnonzero(kinds != INBOUND),
        )
        self.origins = np.append(NONE, self.drops)
        self._alone = alone.clip(max=self._horizon)
        self.splits = splits_of(tables, self._alone)
        # By side, origin and fetch: the shortest trip that has the arc.
        shortest = durations(tables, [[[LEFT]], [[RIGHT]]], self.origins[:, None], self.fetches)
        possible = (shortest < self._horizon) & (self.origins[:, None] != self.fetches)
        self._shortest = np.where(possible, shortest, 0)
        # An order from slot to slot has an arc in and an arc out, and the first pays for its work.
        back = np.where(kinds == THROUGH, back, 0.0)
        work = np.where(kinds == THROUGH, self._alone - back, 0.0)
        paid = np.pad(work[:, self.drops], ((0, 0), (1, 0)))
        self._lengths = (self._shortest - paid[..., None] - back[:, None, self.fetches]) * possible
        self._way_home = np.where(kinds == THROUGH, back, self._alone)[:, self.drops]
        can_lead = np.zeros(len(kinds), bool)
        for pallet, splits in zip(tables.pallets, self.splits, strict=True):
            can_lead[splits.members] = np.isinf(pallet["first"])
        roles = np.array([possible, possible & can_lead[self.fetches]])
        self.trips = self.columns(roles.shape, most=roles, level=ARC)
        """The arcs' columns, by whether it is its pallet's first there, side, origin and fetch."""
        reached = alone[:, self.drops] < self._horizon
        self.homeward = self.columns(reached.shape, most=reached, level=ARC)

    def serve_each_order(self) -> None:
        into, out_of = self.trips.transpose(1, 3, 0, 2), self.trips[:, :, 1:].transpose(1, 2, 0, 3)
        kinds, on_left = self._tables.orders["kind"], np.empty(len(self._tables.orders), int)
        on_left[self.fetches] = self.columns(len(self.fetches), level=FETCH_SIDE)
        on_left[kinds == INBOUND] = self.columns((kinds == INBOUND).sum(), level=DROP_SIDE)
        for side, sign in ((LEFT, -1), (RIGHT, 1)):
            self.equal((into[side], 1), (on_left[self.fetches], sign), to=side)
            self.equal(
                (out_of[side], 1), (self.homeward[side], 1), (on_left[self.drops], sign), to=side
            )
        self.equal((self.homeward, 1), (self.columns(2, most=len(self.drops), level=COUNT), -1))
        self._on_left = on_left

    def _shortcuts(self) -> tuple[np.ndarray, np.ndarray]:
        """Add the columns that choose the first order and the last drop of a crane that stays."""
        firsts, lasts = self.columns((2, len(self._on_left))), self.columns(self.homeward.shape)
        for chosen in (firsts, lasts):
            self.rows((chosen, 1), most=1)
        self.rows((lasts.ravel(), 1), (self.homeward.ravel(), -1))
        has_work = self.columns(2)
        self.equal((firsts, 1), (has_work, -1))
        for side, sign in ((LEFT, -1), (RIGHT, 1)):
            self.rows((firsts[side], 1), (self._on_left, sign), most=side)
            self.rows((firsts[side, self.fetches], 1), (self.trips[:, side, 0].T, -1))
            self.rows(
                (has_work[[side] * len(self._on_left)], -1), (self._on_left, -sign), most=-side
            )
        return firsts, lasts

    def price_makespan(self, least: float) -> None:
        free, releases = self._tables.under_way["end"], self._tables.orders["release"]
        # In whole ticks where there are any, since branching on them ends a search for balance.
        _, come, _, back, (come_first, _, _) = self._parts
        stays, times = self._tables.stays, [self._lengths, self._way_home, free]
        ticks = ticks_per_second(times + [come, back, come_first] * stays)
        unit = 1 / (ticks or 1)
        most, level = np.ceil(self._horizon / unit), COUNT if ticks else NONE
        makespan = self.columns(1, cost=unit, most=most, level=level)
        round_down = (lambda time: np.floor(time / unit + 1e-9) * unit) if ticks else float
        self.rows((makespan, -unit), most=-round_down(least))
        later = np.unique(releases[releases > free.min()])
        firsts, lasts = self._shortcuts() if stays else (None, None)
        for time in [0, *later[:: -max(len(later) // _MOST_RELEASES, 1)]]:
            late, starts = releases >= time, np.maximum(free, round_down(time))
            after_late = np.append(time == 0, late[self.drops])[:, None]
            lengths, terms = self._lengths * (after_late | late[self.fetches]), []
            if stays:
                terms.append((lasts, -(back * late)[:, self.drops]))
            if stays and not time:
                terms.append((firsts, come_first - come))
            elif stays:  # on its way to the first of these orders, it need not wait for them
                lengths = np.where(after_late, lengths, lengths.clip(max=self._lengths[:, :1]))
                starts = np.array([round_down(time - own[late].max()) for own in come])
            self.rows(
                (self.trips.swapaxes(0, 1), lengths[:, None]),
                (self.homeward, self._way_home * late[self.drops]),
                (makespan.repeat(2), -unit),
                *terms,
                most=-starts,
            )

    def price_pallet(self, splits: Splits, opened: float) -> None:
        """Charge a pallet's open time and gathering.

        Once it has `opened`, all of its trips count, from when their crane is free.
        """
        tables, size = self._tables, len(splits.members)
        own, alone = np.searchsorted(self.fetches, splits.members), self._alone[:, splits.members]
        counts = np.array([np.arange(size + 1), np.arange(size, -1, -1)])
        leaders = (counts > 0) & np.isinf(opened)
        chosen = self.columns(
            size + 1, cost=tables.prices.gathering * splits.gathering_time, level=SPLIT
        )
        self.equal((chosen[None], 1), to=1)
        # By role, side, split and member: the share of it that is served so.
        allowed = np.array([counts > leaders, leaders])[..., None]
        served = self.columns((2, 2, size + 1, size), most=allowed)
        self.equal((served.reshape(4, -1).T, 1), (chosen.repeat(size), -1))
        by_member = 4 * size
        self.equal(
            (self.trips[..., own].swapaxes(2, 3).reshape(by_member, len(self.origins)), 1),
            (served.swapaxes(2, 3).reshape(by_member, size + 1), -1),
        )
        self.equal((served[0, LEFT], 1), (chosen, leaders[LEFT] - counts[LEFT]))
        weight = tables.prices.open_time / tables.pallet_count
        open_time = self.columns(size + 1, cost=weight, most=self._horizon)
        self.rows((chosen, splits.open_time), (open_time, -1))
        for side in (LEFT, RIGHT):
            self.equal((served[1, side], 1), (chosen, -1.0 * leaders[side]))
            # What drops on the way add to these trips, shared out among the splits.
            detours = self.columns(size + 1, most=self._horizon * allowed[0, side, :, 0])
            extra = (self._shortest[side][:, own] - alone[side]).clip(0)
            self.rows((self.trips[0, side][None, :, own], extra), (detours[None], -1))
            head_start = 0 if np.isinf(opened) else free_at_home(tables)[side] - opened
            self.rows(
                (served[0, side], alone[side]),
                (detours, 1),
                (chosen, np.where(counts[side] > 0, head_start, 0.0)),
                (open_time, -1),
            )
