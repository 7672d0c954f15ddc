"""Random small problems, for hypothesis.

Round numbers make ties and coinciding break points, and odd ones make moves that end between
levels, so every size is drawn from both kinds.

WINDSWEEP_EXAMPLES=5000 makes each property test try that many fresh problems, instead of the few
seeded ones.
"""

import os

import numpy as np
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from sweep_kernels.problem import Plant, Problem, commitment_levels, storage_levels


def examples(seeded_count):
    longer = int(os.environ.get("WINDSWEEP_EXAMPLES", 0))
    return settings(
        max_examples=longer or seeded_count,
        derandomize=not longer,
        print_blob=True,
        suppress_health_check=[HealthCheck.too_slow],
    )


def _hundredths(low, high):
    return st.integers(round(100 * low), round(100 * high)).map(lambda n: n / 100)


def _steps(most, least=0.0):
    """A length in steps: whole, half or odd."""
    halves = st.integers(1, 2 * most).map(lambda n: n / 2)
    return st.integers(int(np.ceil(least)), most) | _hundredths(least, most) | halves


_EFFICIENCY = st.sampled_from([1.0, 0.5, 0.85**0.5]) | _hundredths(0.3, 1)
_DISCOUNT = st.sampled_from([0.9, 1.0, 0.0]) | _hundredths(0, 1)
_PREMIUM = st.sampled_from([1.1, 1.0]) | _hundredths(1, 3)
# Wind states, price states and spikes. The last have more price states than a register or a tile.
_CHAIN_LENGTHS = [
    *[(1, 1, 1), (2, 2, 3), (3, 2, 1), (1, 3, 4), (2, 1, 9), (1, 2, 20), (7, 1, 2), (2, 5, 2)],
    *[(1, 8, 1), (2, 13, 1), (1, 27, 1)],
]


@st.composite
def plants(draw, may_deviate=None, level_bands=((0, 1), (1, 7), (7, 15), (15, 23), (23, 34))):
    """The kernels take levels a tile at a time, so the bands span from one tile to several."""
    step = draw(st.sampled_from([25.0, 10.0, 7.3, 0.1]))
    fewest, most = draw(st.sampled_from(level_bands))
    storage = fewest + draw(_steps(most - fewest))
    charge = draw(_steps(4) | _steps(most + 1))
    efficiency, k_surplus, k_shortfall = draw(_EFFICIENCY), draw(_DISCOUNT), draw(_PREMIUM)
    return Plant(
        may_deviate=draw(st.sampled_from([True, True, False]))
        if may_deviate is None
        else may_deviate,
        line_mw=step * draw(_steps(2, 0.05) | _steps(9, 0.05)),
        charge_mw=step * charge,
        discharge_mw=step * draw(st.just(charge) | _steps(most + 1)),
        storage_mwh=step * storage,
        step_mwh=step,
        charge_efficiency=efficiency,
        discharge_efficiency=draw(st.just(efficiency) | _EFFICIENCY),
        line_efficiency=draw(st.just(0.97) | _EFFICIENCY),
        k_surplus=k_surplus,
        k_shortfall=k_shortfall,
        k_surplus_negative=draw(st.just(k_shortfall) | _PREMIUM),
        k_shortfall_negative=draw(st.just(k_surplus) | _DISCOUNT),
        wear_usd_per_mwh=draw(st.just(0.0) | _hundredths(0, 60)),
        terminal_usd_per_mwh=draw(st.just(0.0) | _hundredths(-80, 120)),
    )


def _distributions(random, *shape):
    """Rows that sum to 1, with some outcomes impossible."""
    weights = random.random(shape) * (random.random(shape) > 0.25)
    weights[..., random.integers(shape[-1])] += 0.05
    return weights / weights.sum(axis=-1, keepdims=True)


@st.composite
def problems(draw, plants=plants(), most_hours=4):  # noqa: B008
    plant = draw(plants)
    random = np.random.default_rng(draw(st.integers(0, 2**32 - 1)))
    hours = draw(st.integers(1, most_hours))
    winds, prices, spikes = draw(st.sampled_from(_CHAIN_LENGTHS))

    wind_mwh = plant.line_mw * random.uniform(-0.3, 1.6, (hours, winds)).clip(0)
    wind_mwh = draw(
        st.sampled_from(
            [wind_mwh, plant.step_mwh * np.round(wind_mwh / plant.step_mwh), 0 * wind_mwh]
        )
    )
    price_usd = random.normal(30, 40, (hours, prices))
    price_usd = draw(
        st.sampled_from(
            [
                price_usd,
                price_usd.clip(0),
                25 * np.round(price_usd / 25),
                -np.abs(price_usd),
                0 * price_usd + 50,
                0 * price_usd,
            ]
        )
    )
    jumps = random.choice([*range(-14, 0), *range(1, 25)], spikes - 1, replace=False)
    levels_mwh = storage_levels(plant)
    return Problem(
        plant=plant,
        levels_mwh=levels_mwh,
        commitments_mwh=commitment_levels(plant),
        wind_mwh=wind_mwh,
        price_usd=price_usd,
        wind_transition=_distributions(random, winds, winds),
        price_transition=_distributions(random, prices, prices),
        spikes_usd=draw(st.sampled_from([25.0, 3.7])) * np.sort([0, *jumps]),
        spike_probabilities=_distributions(random, spikes),
        first_wind_state=int(random.integers(winds)),
        first_price_state=int(random.integers(prices)),
        initial_mwh=draw(
            st.sampled_from(levels_mwh.tolist())
            | _hundredths(0, 1).map(lambda share: share * plant.storage_mwh)
        ),
    )


@st.composite
def with_any_terms(draw, problems):
    """The same, with any of the terms that only the general solver takes."""
    problem = draw(problems)
    plant, random = problem.plant, np.random.default_rng(draw(st.integers(0, 2**32 - 1)))
    period_h = draw(st.sampled_from([1.0, 0.25, 1 / 12]))
    line_mw = plant.line_mw / period_h
    plant = plant._replace(
        credit_usd_per_mwh=draw(st.sampled_from([0.0, 25.0]) | _hundredths(-40, 60)),
        import_mw=line_mw * draw(st.sampled_from([1.0, 0.0]) | _hundredths(0, 1)),
        period_h=period_h,
        import_fee_usd_per_mwh=draw(st.just(0.0) | _hundredths(0, 30)),
        line_mw=line_mw,
        charge_mw=plant.charge_mw / period_h,
        discharge_mw=plant.discharge_mw / period_h,
    )
    commitments_mwh = draw(st.sampled_from([commitment_levels(plant), np.zeros(1)]))
    problem = problem._replace(plant=plant, commitments_mwh=commitments_mwh)

    (hours, winds), prices = problem.wind_mwh.shape, len(problem.price_transition)
    for name, states in (("wind_transition", winds), ("price_transition", prices)):
        if rows := draw(st.sampled_from([0, 0, 2, hours])):
            problem = problem._replace(**{name: _distributions(random, rows, states, states)})
    if draw(st.booleans()):
        by_wind_usd = random.normal(0, 20, (hours, winds, 1))
        problem = problem._replace(price_usd=problem.price_usd[:, None] + by_wind_usd)

    price_usd = problem.price_usd
    other_usd, third_usd = price_usd + random.normal(0, 30, (2, *price_usd.shape))
    surplus_usd, shortfall_usd = draw(
        st.sampled_from(
            [
                (None, None),
                (np.minimum(price_usd, other_usd), np.maximum(price_usd, other_usd)),
                (other_usd, third_usd),  # a surplus may pay more than a shortfall costs
                (0 * price_usd, None),
            ]
        )
    )
    return problem._replace(surplus_usd=surplus_usd, shortfall_usd=shortfall_usd)
