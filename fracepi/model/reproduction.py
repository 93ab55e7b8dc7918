"""The disease-free state and the reproduction numbers, from the next-generation matrix."""

import math
from dataclasses import dataclass

import numpy as np

from fracepi.model.compiled import CompiledModel
from fracepi.solver.compilation import helper, kernel
from fracepi.solver.linear import factorize, substitute
from fracepi.solver.program import WORK_SIZE, Floats, Integers, kernel_array, run

FOUND, GROWS, DIES_OUT, UNSETTLED, ENDLESS_INFECTION, NO_INFECTION, NO_SUSCEPTIBLE, IMPORTED = range(8)
REASONS = {
    GROWS: "The population grows without end (births without deaths), so there is no disease-free state.",
    DIES_OUT: "The population dies out (deaths without births), so there is no disease-free state.",
    UNSETTLED: "Without infection the population does not settle, so there is no disease-free state.",
    ENDLESS_INFECTION: "An infected compartment is never left, or a rate has no value, so R0 is not finite.",
    NO_INFECTION: "The model has no compartment with the role 'infected'.",
    NO_SUSCEPTIBLE: "The model has no compartment with the role 'susceptible'.",
    IMPORTED: "Infections come from outside even when nobody is infected, so there is no disease-free state.",
}


@helper
def _settle(program: Integers, work: Floats, size: int, uninfected: Integers, scratch: tuple) -> int:
    """Take ever longer implicit steps. Unlike Newton's method alone, they keep a conserved total."""
    out, matrix, change, pivots = scratch
    count = uninfected.size
    start = 0.0
    for index in uninfected:
        start += work[1 + index]
    step, total = 1.0, start
    for _ in range(40):
        run(program, work, out)
        for i in range(count):
            change[i] = out[i]
            for j in range(count):
                matrix[i, j] = -out[count + i * count + j]
            matrix[i, i] += 1.0 / step
        if factorize(matrix, pivots) <= 0.0:
            # The step has outrun a growing mode, and would land on an unstable state.
            step *= 0.1
            continue
        substitute(matrix, pivots, change)
        moved = total = 0.0
        for i in range(count):
            value = work[1 + uninfected[i]] + change[i]
            work[1 + uninfected[i]] = work[1 + size + uninfected[i]] = value
            moved += abs(change[i])
            total += value
        if total < 1e-20 * start:
            return DIES_OUT
        if step >= 1e9 and moved <= 1e-7 * total:
            return FOUND
        step = min(1e9, step * 1e3)
    return GROWS if total > 1.001 * start else DIES_OUT if total < 0.999 * start else UNSETTLED


@kernel
def _disease_free(
    program: Integers, uninfected: Integers, start: Floats, rows: Floats
) -> tuple[Floats, Integers]:
    size, count = start.size, uninfected.size
    work = np.zeros(program[WORK_SIZE])
    scratch = (
        np.zeros(count * (count + 1)),
        np.zeros((count, count)),
        np.zeros(count),
        np.zeros(count, np.int64),
    )
    states, status = np.zeros((rows.shape[0], size)), np.zeros(rows.shape[0], np.int64)
    out, settled = scratch[0], np.zeros(scratch[0].size)
    for row in range(rows.shape[0]):
        for i in range(rows.shape[1]):
            work[1 + 2 * size + i] = rows[row, i]
        # Most parameters do nothing without infection, and then the last row's state is this one's too.
        is_same = row > 0 and status[row - 1] == FOUND
        if is_same:
            run(program, work, out)
            for i in range(out.size):
                is_same &= out[i] == settled[i]
        if not is_same:
            for i in range(size):
                work[1 + i] = work[1 + size + i] = start[i]
            status[row] = _settle(program, work, size, uninfected, scratch)
            run(program, work, settled)
        for i in range(size):
            states[row, i] = work[1 + i] if status[row] == FOUND else np.nan
    return states, status


@helper
def _spectral_radius(matrix: Floats, count: int, square: Floats) -> float:
    """Of the leading `count` rows and columns, which it overwrites."""
    if count == 1:
        return abs(matrix[0, 0])
    if count == 2:
        mean, half_gap = (matrix[0, 0] + matrix[1, 1]) / 2, (matrix[0, 0] - matrix[1, 1]) / 2
        discriminant = half_gap * half_gap + matrix[0, 1] * matrix[1, 0]
        return abs(mean) + math.sqrt(discriminant) if discriminant >= 0 else math.sqrt(mean**2 - discriminant)
    # Gelfand's formula by repeated squaring: unlike power iteration it does not mind tied eigenvalues.
    logarithm, weight, previous = 0.0, 1.0, 0.0
    for _ in range(50):
        norm = 0.0
        for i in range(count):
            for j in range(count):
                norm += abs(matrix[i, j])
        if not norm > 0.0:
            return norm
        logarithm += weight * math.log(norm)
        estimate = logarithm + weight * math.log(norm)  # exact once the norms stop changing
        scale, unchanged = 1.0 / norm, 0.0
        for i in range(count):
            for j in range(count):
                matrix[i, j] *= scale
        for i in range(count):
            for j in range(count):
                total = 0.0
                for k in range(count):
                    total += matrix[i, k] * matrix[k, j]
                square[i, j] = total
        for i in range(count):
            for j in range(count):
                unchanged += abs(square[i, j] - norm * matrix[i, j])
                matrix[i, j] = square[i, j]
        if unchanged <= 1e-13 * norm and abs(estimate - previous) <= 1e-13:
            break
        weight, previous = weight / 2, estimate
    return math.exp(estimate)


@kernel
def _radii(
    program: Integers,
    count: int,
    entries: Integers,
    blocks: Integers,
    t: Floats,
    states: Floats,
    rows: Floats,
) -> Floats:
    """For each state, the spectral radius of each block of F V⁻¹. A block marks some of `entries` with 1."""
    size = states.shape[1]
    work, out = np.zeros(program[WORK_SIZE]), np.zeros(2 * count * count)
    transposed, pivots = np.zeros((count, count)), np.zeros(count, np.int64)
    offspring = np.zeros((entries.size, count))
    block_matrix, square = np.zeros((count, count)), np.zeros((count, count))
    members = np.zeros(count, np.int64)
    radii = np.zeros((states.shape[0], blocks.shape[0]))
    for case in range(states.shape[0]):
        work[0] = t[case]
        for i in range(size):
            work[1 + i] = work[1 + size + i] = states[case, i]
        for i in range(rows.shape[1]):
            work[1 + 2 * size + i] = rows[min(case, rows.shape[0] - 1), i]
        run(program, work, out)
        for i in range(count):
            for j in range(count):
                transposed[j, i] = out[count * count + i * count + j]
        solvable = factorize(transposed, pivots) != 0.0
        # Only the rows that new infections enter are non-zero, and they alone decide the eigenvalues.
        for i in range(entries.size if solvable else 0):
            for j in range(count):
                offspring[i, j] = out[entries[i] * count + j]
            substitute(transposed, pivots, offspring[i])
        for block in range(blocks.shape[0]):
            found = 0
            for i in range(entries.size):
                if blocks[block, i]:
                    members[found] = i
                    found += 1
            for i in range(found):
                for j in range(found):
                    block_matrix[i, j] = offspring[members[i], entries[members[j]]]
            radius = _spectral_radius(block_matrix, found, square) if solvable else np.nan
            radii[case, block] = radius if radius < math.inf else np.nan
    return radii


def reproduction_at(model: CompiledModel, states: Floats, rows: Floats, t: Floats | None = None) -> Floats:
    """The reproduction number at each state, with one parameter row each or one for all.

    Column 0 is the whole model's, and the others follow its `strains`. It is NaN where it is not finite.
    """
    if not model.infected.size:
        return np.full((len(states), 1), np.nan)
    times = np.zeros(len(states)) if t is None else t
    arrays = map(kernel_array, (times, states, rows))
    return _radii(
        model.generation_program, model.infected.size, model.entry_rows, model.strain_blocks, *arrays
    )


@dataclass(frozen=True)
class BasicReproduction:
    """One entry for each parameter row. Where `status` is not `FOUND`, `REASONS` says why R0 is NaN."""

    r0: Floats
    by_strain: dict[str, Floats]
    disease_free: Floats
    status: Integers


def everyone_susceptible(model: CompiledModel, initial: Floats) -> Floats:
    """Each group's people in its susceptible compartments, shared out as those are on day 0."""
    start, people = np.zeros(model.size), np.asarray(initial).tolist()
    for members, susceptible in model.groups:
        everyone, present = (sum(people[index] for index in group) for group in (members, susceptible))
        for index in susceptible:
            start[index] = everyone * (people[index] / present if present else 1 / len(susceptible))
    return start


def basic_reproduction(model: CompiledModel, initial: Floats, rows: Floats) -> BasicReproduction:
    """R0 for each parameter row, at the disease-free state that the people in `initial` would settle to."""
    rows = kernel_array(np.atleast_2d(rows))
    if not model.groups:
        states, status = np.full((len(rows), model.size), np.nan), np.full(len(rows), NO_SUSCEPTIBLE)
    else:
        start = everyone_susceptible(model, initial)
        states, status = _disease_free(model.healthy_program, model.uninfected, start, rows)
        if (drained := np.flatnonzero(status == DIES_OUT)).size:
            status[drained[(model.rates(start, rows[drained])[:, model.infected] > 0).any(axis=1)]] = IMPORTED
    radii = reproduction_at(model, states, rows)
    if status.any() or math.isnan(radii.sum()):
        radii[status != FOUND] = np.nan
        not_finite = (status == FOUND) & np.isnan(radii[:, 0])
        status[not_finite] = ENDLESS_INFECTION if model.infected.size else NO_INFECTION
    by_strain = dict(zip(model.definition.strains, radii.T[1:], strict=True))
    return BasicReproduction(radii[:, 0], by_strain, states, status)
