"""The distribution of the number of deaths in each event, over people's hours and places.

Distributions are stored in `Workspace.work`, as `fatality_pmf` describes. A schedule is a set of
hours that subgroups share, and a state is a set of schedules that are present together.
"""

from typing import NamedTuple

import numpy as np

from riskgrid.core.arrays import Floats, Ints
from riskgrid.core.compiler import inner, kernel
from riskgrid.engine.kernels.fatality_pmf import ONE, ZERO, convolve, mix, move, pmf_of_trials
from riskgrid.engine.kernels.vehicles import OCCUPANTS, list_vehicles, pmf_of_vehicles

MEAN, SPLIT, BINOMIAL = 0, 1, 2
METHODS = {"mean": MEAN, "split": SPLIT, "binomial": BINOMIAL}
#: Instructions of a postfix programme, beside the numbers of schedules: start a state, and mix the
#: last two distributions.
STATE, JOIN = -1, -2
#: In place of the number of the group of people that an event reaches.
NOBODY, SEVERAL = -1, -2
#: A number of deaths this near to a whole one, relatively, is that one.
_ROUNDING = 1e-9


class EventEntries(NamedTuple):
    """The receptors that each event reaches, as a sparse table.

    Position p has the events `first[p]` to `first[p + 1]`, each a `share` of the position. An event
    reaches the `receptors` from its `start` to its `stop`, each with a mean `probability`.
    """

    first: Ints
    share: Floats
    start: Ints
    stop: Ints
    receptors: Ints
    probability: Floats
    #: The people in each entry, where one may stand for many receptors. Empty: its receptor's own.
    people: Floats = np.zeros(0)


class PopulationTable(NamedTuple):
    """The people on each receptor, sorted by place, subgroup and schedule."""

    people: Floats
    place: Ints
    #: Per place: its subgroup, its share of that one's hours, and the people who are made of
    #: the fractions on its receptors, or -1 if each fraction stands alone.
    subgroup: Ints
    share: Floats
    pooled: Floats
    #: Per subgroup: its schedule, or -1 to leave it out.
    schedule: Ints
    #: Adds the deaths of schedules to those of states, and joins states.
    programme: Ints
    #: Shape (periods, states): the states' shares of time, in the programme's order.
    time: Floats
    #: With any traffic: a row per place, as `vehicles` describes, and each receptor's slot.
    traffic: Floats = np.zeros((0, 3))
    slot: Ints = np.zeros(0, dtype=np.int64)
    #: More deaths than these do not occur in traffic.
    most_in_traffic: int = 0


class Workspace(NamedTuple):
    """Scratch arrays for `count_deaths`, which allocates nothing."""

    work: Floats
    trials: Floats
    #: Per schedule: the start of its distribution in this event, and its length or 0.
    pmfs: Ints
    stack: Ints
    #: By number of deaths; all zero between positions.
    histogram: Floats


@inner
def _snap_to_whole(deaths: float) -> float:
    whole = np.floor(deaths + 0.5)
    return whole if abs(deaths - whole) <= _ROUNDING * whole else deaths


@inner
def _add_trial(trials: Floats, last: int, certain: float, n: float, p: float) -> tuple[int, float]:
    if p >= 1 - _ROUNDING:
        return last, certain + n
    trials[0, last], trials[1, last] = n, p
    return last + (1 if n > 0 and p > 0 else 0), certain


@inner
def _add_place_trials(
    population: PopulationTable,
    entries: EventEntries,
    at: int,
    stop: int,
    method: int,
    trials: Floats,
    last: int,
) -> tuple[int, int, float]:
    """Add the binomial trials of the place whose entries start `at`.

    Returns the next entry, the next trial, and the deaths that are not left to chance.
    """
    place = population.place[entries.receptors[at]]
    pooled, expected, certain = population.pooled[place], 0.0, 0.0
    while at < stop and population.place[entries.receptors[at]] == place:
        people, p = population.people[entries.receptors[at]], entries.probability[at]
        people = entries.people[at] if len(entries.people) else people
        if method == BINOMIAL:
            last, certain = _add_trial(trials, last, certain, np.floor(people), p)
            people -= np.floor(people)
            if pooled < 0:
                last, certain = _add_trial(trials, last, certain, 1.0, people * p)
        expected += people * p
        at += 1
    if method == MEAN:
        return at, last, expected
    if method == SPLIT:
        expected = _snap_to_whole(expected)
        trials[0, last], trials[1, last] = 1.0, expected % 1
        return at, last + (expected % 1 > 0), np.floor(expected)
    if pooled > 0:
        last, certain = _add_trial(trials, last, certain, np.floor(pooled), expected / pooled)
        last, certain = _add_trial(trials, last, certain, 1.0, pooled % 1 * expected / pooled)
    return at, last, certain


@inner
def _convolve_in_place(
    work: Floats, at: int, n: int, other: int, length: int, free: int, bins: int
) -> int:
    """Convolve the distribution `at` with the `other`, in place, and return its new length."""
    return move(work, free, convolve(work, at, n, other, length, free, bins), at)


@inner
def _write_schedule_pmfs(
    population: PopulationTable,
    entries: EventEntries,
    event: int,
    method: int,
    bins: int,
    space: Workspace,
) -> int:
    """Write the distribution of each schedule in the event, and return the next free column."""
    work, trials, top = space.work, space.trials, ZERO
    at, stop = entries.start[event], entries.stop[event]
    for schedule in range(len(space.pmfs)):
        space.pmfs[schedule, 1] = 0
    while at < stop:
        schedule = population.schedule[population.subgroup[population.place[entries.receptors[at]]]]
        if schedule < 0:
            at += 1
            continue
        # Subgroups that stay in one place are trials of one sum; each other one is a mixture.
        last, certain, n, work[0, top], work[1, top] = ZERO, 0.0, ONE, 0.0, 1.0
        while at < stop:
            place = population.place[entries.receptors[at]]
            subgroup = population.subgroup[place]
            if population.schedule[subgroup] < 0:
                at += 1
            elif population.schedule[subgroup] != schedule:
                break
            elif len(population.traffic) and population.traffic[place, OCCUPANTS]:
                first, traffic = at, population.traffic[place]
                while at < stop and population.place[entries.receptors[at]] == place:
                    at += 1
                reached, chance = entries.receptors[first:at], entries.probability[first:at]
                end = list_vehicles(
                    traffic, population.people, population.slot, reached, chance, trials, last
                )
                length = pmf_of_vehicles(
                    work, trials, last, end, traffic[OCCUPANTS], method == BINOMIAL, bins, top + n
                )
                n = _convolve_in_place(work, top, n, top + n, length, top + n + length, bins)
            elif population.share[place] == 1:
                at, last, certain_here = _add_place_trials(
                    population, entries, at, stop, method, trials, last
                )
                certain += certain_here
            else:
                mixture, length, away = top + n, ZERO, 1.0
                while at < stop:
                    place, out = population.place[entries.receptors[at]], mixture + length
                    if population.subgroup[place] != subgroup:
                        break
                    share = population.share[place]
                    at, end, certain_here = _add_place_trials(
                        population, entries, at, stop, method, trials, last
                    )
                    more = pmf_of_trials(work, trials, last, end, certain_here, out)
                    for k in range(out, out + more):
                        work[1, k] *= share
                    length, away = mix(work, mixture, length, more, bins), away - share
                if away > 1e-12:
                    work[0, mixture + length], work[1, mixture + length] = 0.0, away
                    length = mix(work, mixture, length, ONE, bins)
                n = _convolve_in_place(work, top, n, mixture, length, mixture + length, bins)
        length = pmf_of_trials(work, trials, ZERO, last, certain, top + n)
        n = _convolve_in_place(work, top, n, top + n, length, top + n + length, bins)
        space.pmfs[schedule, 0], space.pmfs[schedule, 1] = top, n
        top += n
    return top


@inner
def _mix_over_time(
    population: PopulationTable, period: int, bins: int, space: Workspace, top: int
) -> int:
    """Mix the states by running the programme. Returns the length of the result, at `top`."""
    work, stack, depth, state, n = space.work, space.stack, 0, 0, ZERO
    for instruction in population.programme:
        if instruction == STATE:
            stack[depth], top, depth = n, top + n, depth + 1
            n, work[0, top], work[1, top] = ONE, 0.0, population.time[period, state]
            state += 1
        elif instruction == JOIN:
            depth -= 1
            top -= stack[depth]
            n = mix(work, top, stack[depth], n, bins)
        elif space.pmfs[instruction, 1]:
            start, length = space.pmfs[instruction, 0], space.pmfs[instruction, 1]
            n = _convolve_in_place(work, top, n, start, length, top + n, bins)
    return n


@kernel
def count_deaths(
    population: PopulationTable,
    entries: EventEntries,
    period: Ints,
    bins: Ints,
    method: int,
    position: int,
    space: Workspace,
    out: Floats,
) -> tuple[int, int]:
    """From `position` on, write rows of a position, a number of deaths and its probability.

    Stops when `out` may be too short, and returns the next position and the rows written.
    """
    work, histogram, rows = space.work, space.histogram, 0
    while position < len(period) and rows + len(histogram) <= len(out):
        fewest, most = len(histogram), 0
        for event in range(entries.first[position], entries.first[position + 1]):
            if entries.stop[event] == entries.start[event]:
                continue
            top = _write_schedule_pmfs(population, entries, event, method, bins[position], space)
            if not top:
                continue
            n = _mix_over_time(population, period[position], bins[position], space, top)
            for k in range(top, top + n):
                deaths = min(int(_snap_to_whole(work[0, k])), len(histogram) - 1)
                if deaths > 0:
                    histogram[deaths] += entries.share[event] * work[1, k]
                    fewest, most = min(fewest, deaths), max(most, deaths)
        for deaths in range(fewest, most + 1):
            if histogram[deaths] > 0:
                out[rows, 0], out[rows, 1], out[rows, 2] = position, deaths, histogram[deaths]
                rows, histogram[deaths] = rows + 1, 0.0
        position += 1
    return position, rows


@kernel
def sort_events(entries: EventEntries, group: Ints, reached: Ints) -> None:
    """Find the one `group` of receptors that each event reaches, or `NOBODY`, or `SEVERAL`.

    An event that does the same harm as the last of its position hands that one its share.
    """
    receptors, probability, people = entries.receptors, entries.probability, entries.people
    for position in range(len(entries.first) - 1):
        last = entries.first[position]
        for event in range(entries.first[position], entries.first[position + 1]):
            start, stop, found = entries.start[event], entries.stop[event], NOBODY
            back = start - entries.start[last]
            same = event > last and stop - back == entries.stop[last]
            for at in range(start, stop):
                own = group[receptors[at]]
                found = own if found in (NOBODY, own) else SEVERAL
                same = same and receptors[at] == receptors[at - back]
                same = (
                    same
                    and abs(probability[at] - probability[at - back]) <= 1e-13 * probability[at]
                )
                same = same and (not len(people) or people[at] == people[at - back])
            if same:
                entries.share[last] += entries.share[event]
                found = NOBODY
            else:
                last = event
            reached[event] = found
