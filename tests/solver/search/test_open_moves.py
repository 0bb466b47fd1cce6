"""The search's moves as a table: reweighed, counted, added to, and judged by the user's costs."""

import numpy as np
import pytest
from helpers import random_aisle, random_weights
from pymoo.optimize import minimize

from tssp_pymoo import (
    IDBO,
    TSSP,
    InputError,
    Instance,
    Order,
    Rack,
    check_schedule,
    generate_instance,
    load_instance,
)
from tssp_pymoo.algorithms import get_algorithm, local_search
from tssp_pymoo.operators import MOVES, Annealing
from tssp_pymoo.solver.core.plans import schedule_of

NOTHING = {"nothing": lambda batch: np.zeros(len(batch))}
ALL_OFF = dict.fromkeys(MOVES, 0)


def search(problem, evaluations=3000, seed=0, **options):
    return minimize(problem, get_algorithm("ls", **options), ("n_eval", evaluations), seed=seed)


def energy(batch):
    lifted = np.diff(batch.stops.layer).clip(0) * batch.stops.aboard[..., :-1]
    return (np.abs(np.diff(batch.stops.column)) + 3 * lifted).sum(axis=(1, 2))


def swap_two_trips(left, right, rng):
    trips = left if rng.random() < 0.5 else right
    if len(trips) > 1:
        a, b = rng.choice(len(trips), 2, replace=False)
        trips[a], trips[b] = trips[b], trips[a]


def wreck(left, right, rng):
    """Any change at all, of which most break a rule."""
    trips = [trip for trip in left + right if trip]
    trip, how = trips[rng.integers(len(trips))], rng.integers(6)
    if how == 0:
        trip.append(int(rng.choice([-1, 0, 10**6])))
    elif how == 1:
        trip.reverse()
    elif how == 2:
        return right, left
    elif how == 3:
        return [[order for own in trips for order in own]], []
    else:
        order = trip.pop(rng.integers(len(trip)))
        [[], left, right][rng.integers(3)].insert(0, [order])
    return None


@pytest.mark.parametrize("terms", [None, NOTHING])
def test_moves_are_tried_in_proportion_to_their_weights(c30, terms):
    operators = {"move_pallet": 0, "split_off": False, "reverse_trips": 40, "cross_trips": True}
    counts = search(TSSP(c30.instance, terms=terms), 30_000, operators=operators).move_counts
    # One fork has no trip of three stops, which reshape_trip needs.
    weights = MOVES | {"move_pallet": 0, "split_off": 0, "reverse_trips": 40, "reshape_trip": 0}
    tried = sum(count.tried for count in counts.values())
    for name, (own, accepted, new_best) in counts.items():
        assert own / tried == pytest.approx(weights[name] / sum(weights.values()), rel=0.1)
        assert own >= max(accepted, new_best)
    assert counts["trade_orders"].accepted > counts["trade_orders"].new_best > 0


def test_the_weights_as_they_are_change_nothing(c30):
    assert (search(c30).X == search(c30, operators=MOVES).X).all()


@pytest.mark.parametrize("name", MOVES)
def test_each_move_can_be_the_only_one(name):
    instance = generate_instance(12, move_share=0.3, rack=Rack(shuttles=2, dwell="stay"))
    counts = search(TSSP(instance), operators=ALL_OFF | {name: 1}).move_counts
    assert [other for other, count in counts.items() if count.tried] == [name]


@pytest.mark.parametrize("terms", [None, NOTHING])
def test_a_move_of_your_own_is_enough_to_find_the_optimum(terms):
    orders = [Order(f"R{column}", "retrieval", column, 1) for column in (50, 10, 40, 20, 30)]
    problem = TSSP(Instance(orders, Rack(cranes=1)), epsilon=1, terms=terms)
    found = search(problem, 600, x0=np.zeros(10), operators=ALL_OFF | {"swap": swap_two_trips})
    assert problem.read(found.X).sequence.tolist() == [1, 3, 4, 2, 0]
    tried, accepted, new_best = found.move_counts["swap"]
    assert tried > accepted > 0 < new_best


@pytest.mark.parametrize("seed", range(40))
def test_whatever_a_move_gives_the_schedule_is_valid(seed):
    rng = np.random.default_rng([seed, 11])
    terms = NOTHING if seed % 2 else None
    problem = TSSP(random_aisle(rng, 12, 2), terms=terms, **random_weights(rng))
    found = search(problem, 300, seed, operators={"wreck": (wreck, 300)})
    check_schedule(schedule := problem.schedule(found.X))
    assert schedule.objective.total == pytest.approx(found.F[0])
    assert found.move_counts["wreck"].tried > 50


@pytest.mark.parametrize("seed", range(20))
def test_nor_does_a_broken_rule_reach_a_plan_that_no_decoder_mends(seed):
    problem = TSSP(random_aisle(np.random.default_rng([seed, 12]), 12, 4))
    found = search(problem, 300, seed, retimed=True, operators={"wreck": (wreck, 300)})
    best = found.algorithm.annealer.best
    check_schedule(schedule_of(problem.instance, problem.weights, problem.tables, best))


def test_a_slow_move_is_not_called_again_once_the_time_is_up(monkeypatch):
    calls = []
    monkeypatch.setattr(local_search, "budget_spent", lambda algorithm: len(calls) / 5)
    operators = ALL_OFF | {"slow": lambda left, right, rng: calls.append(None)}
    ls = get_algorithm("ls", operators=operators)
    found = minimize(TSSP(load_instance("U150")), ls, ("n_gen", 2), seed=0)
    assert len(calls) <= 6 and found.algorithm.evaluator.n_eval < 20


def test_in_a_window_a_move_sees_the_lists_own_numbers_whatever_the_threads():
    problem, seen = TSSP(load_instance("U150")), set()

    def look(left, right, rng):
        for trip in left + right:
            seen.update(trip)
            kinds = [problem.instance.waiting[order].type for order in trip]
            assert kinds in (["storage"], ["retrieval"], ["storage", "retrieval"])
        swap_two_trips(left, right, rng)

    one, two = (search(problem, 15_000, operators={"look": look}, jobs=n) for n in (1, 2))
    assert seen == set(range(150))
    assert (one.X == two.X).all() and one.move_counts == two.move_counts


@pytest.mark.parametrize("terms", [None, NOTHING])
def test_annealing_takes_the_same_table(c30, terms):
    annealing = Annealing(300, operators={"trade_orders": 0, "swap": (swap_two_trips, 10)})
    problem, algorithm = TSSP(c30.instance, terms=terms), IDBO(pop_size=10, local_search=annealing)
    counts = minimize(problem, algorithm, ("n_gen", 4), seed=0).algorithm.local_search.move_counts
    assert counts["trade_orders"].tried == 0 < counts["swap"].tried


@pytest.mark.parametrize(
    ("operators", "message"),
    [
        ({"trade": 1}, "must be one of trade_orders, .* not 'trade'"),
        ({"split_off": -1}, "the weight of split_off must be at least 0, not -1"),
        ({"split_off": wreck}, "a name of its own, not 'split_off'"),
        ({"own": (wreck, "often")}, "the weight of own must be a number"),
        (ALL_OFF, "switches off every move"),
        ([wreck], "operators must map names"),
    ],
)
def test_a_bad_table_is_refused_at_once(operators, message):
    for build in (Annealing, lambda operators: get_algorithm("ls", operators=operators)):
        with pytest.raises(InputError, match=message):
            build(operators=operators)


@pytest.mark.parametrize("returned", [True, [[0]], ([["A"]], []), ([[0.5]], [])])
def test_a_move_that_gives_no_trips_is_named(c30, returned):
    with pytest.raises(InputError, match="the move odd must change its lists"):
        search(c30, operators={"odd": lambda left, right, rng: returned})


@pytest.mark.parametrize("scale", [1e-4, 1, 1e6])
def test_own_costs_are_annealed_on_their_own_scale(c30, scale):
    class Scaled(TSSP):
        def _outputs(self, genomes):
            return {"F": scale * super()._outputs(genomes)["F"]}

    found = search(Scaled(c30.instance, terms={"energy": energy}), 30_000)
    assert found.algorithm.evaluator.n_eval == 30_000
    assert found.F[0] / scale < 1460  # the best known is 1452.2, and IDBO ends at about 1570


@pytest.mark.parametrize("seed", range(6))
def test_it_finds_its_way_out_of_infeasibility(seed):
    def closed(batch):
        """Columns 25 to 35 are closed for 300 s. A crane must not be there, nor beyond."""
        stops = batch.stops
        is_inside = np.stack([stops.column[:, 0] >= 25, stops.column[:, 1] <= 35], axis=1)
        return ((300 + 15 - stops.start).clip(0) * is_inside).sum(axis=(1, 2))

    problem = TSSP(load_instance("U20"), constraints={"closed": closed})
    assert search(problem, 10_000, seed).CV[0] == 0
