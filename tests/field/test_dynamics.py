import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import fitkit
from fitkit import FitkitError
from fitkit.models import Population, birth_death
from fitkit.models.steps.strides import usual_step


@pytest.mark.parametrize(
    ("name", "parameters", "expected"),
    [
        ("ricker", {"r": 0.7}, 20 * np.exp(0.7 * 0.6)),
        ("beverton_holt", {"r": np.log(2)}, 2 * 20 / 1.4),
        ("theta_logistic", {"r": 0.7, "theta": 2}, 20 * np.exp(0.7 * 0.84)),
        ("gompertz", {"c": -0.5}, 50 * 0.4**-0.5),
    ],
)
def test_maps_follow_their_equations(name, parameters, expected):
    assert Population(name, K=50, **parameters).next_size(20) == approx(expected)


@pytest.mark.parametrize(("r", "n0"), [(0.3, 2), (0.1, 5), (0.1, 200)])
def test_the_differential_equation_agrees_with_the_closed_form(r, n0):
    time, population = np.linspace(0, 100, 201), Population(r=r, K=100, n0=n0)
    closed = 100 / (1 + (100 / n0 - 1) * np.exp(-r * time))
    assert_allclose(population.size(time), closed, rtol=1e-12)
    assert_allclose(population.solve(time), closed, atol=1e-6, rtol=0)


def test_known_values_of_the_discrete_logistic():
    assert Population("discrete_logistic", r=1.2, K=0.9).next_size(0.8) == approx(
        0.906667, abs=5e-7
    )
    cycling = Population("discrete_logistic", r=2.35, K=1)
    assert cycling.peak == approx((3.35 / 4.7, 1.193883), abs=5e-7)
    assert cycling.next_size(cycling.peak[1]) == approx(0.649920, abs=5e-7)


@pytest.mark.parametrize(
    ("r", "regime"),
    [
        (1.0, "smooth approach"),
        (1.01, "damped oscillation"),
        (1.99, "damped oscillation"),
        (2.01, "cycles"),
        (2.56, "cycles"),
        (2.58, "chaos"),
        (2.84, "cycles"),
        (3.0, "chaos"),
        (3.01, "extinction"),
    ],
)
def test_regimes_of_the_discrete_logistic(r, regime):
    assert Population("discrete_logistic", r=r, K=7).regime == regime


def test_lyapunov_exponents_with_closed_forms():
    def exponent(r):
        return Population("discrete_logistic", r=r, K=3).lyapunov

    assert exponent(3) == approx(np.log(2), abs=0.01)
    assert exponent(2.2) == approx(np.log(abs(5 - 2.2**2)) / 2)  # the two-cycle's multiplier
    assert Population(r=0.3, K=5, step=2).lyapunov == approx(-0.3)


def test_an_overshoot_past_zero_is_final():
    sizes = Population("discrete_logistic", r=3.2, K=1, n0=0.65).size(range(6))
    assert sizes[1] > 1 and not sizes[2:].any()


def test_rates_of_birth_and_death():
    crowded = Population.from_rates(birth=0.5, death=0.2, birth_drop=0.001, death_rise=0.002)
    assert (crowded.r, crowded.K) == approx((0.3, 100))
    assert Population.from_rates(birth=0.5, death=0.2, n0=3).size(2) == approx(3 * np.exp(0.6))
    yearly = Population.from_rates(birth=0.5, death=0.2, n0=10, discrete=True)
    assert yearly.size([1, 2]) == approx([12, 14.4])


def test_a_random_rate_spreads_log_size_as_a_random_walk():
    sizes = Population("exponential", r=0.1, step=0.5).simulate([8, 2], sigma=0.3, runs=20_000)
    assert np.log(sizes).mean(axis=0) == approx([0.8, 0.2], abs=0.02)
    assert np.log(sizes).var(axis=0) == approx([0.72, 0.18], rel=0.04)


def test_the_mean_of_many_large_birth_death_runs_follows_the_closed_form():
    rates = {"birth": 1.0, "death": 0.2, "birth_drop": 3e-4, "death_rise": 1e-4, "n0": 100}
    time = [0, 2, 4, 6, 9]
    mean = birth_death(time, runs=200, **rates).mean(axis=0)
    assert mean == approx(Population.from_rates(**rates).size(time), rel=0.025)


def test_small_populations_die_out_as_often_as_theory_says():
    # Kendall (1948): one individual's line has ended by time t with this chance.
    rise = np.exp(0.4 * 3)
    sizes = birth_death([3], birth=1, death=0.6, n0=1, runs=20_000)
    assert np.mean(sizes == 0) == approx(0.6 * (rise - 1) / (rise - 0.6), abs=0.012)


def test_a_fit_gives_its_population(fox):
    fits = fitkit.fit(fox, model="ricker")
    population = Population.of(fits, n0=10)
    assert (population.r, population.K, population.n0) == approx((0.2732159, 2133.029, 10))
    smooth = fitkit.fit(fox)
    assert Population.of(smooth).size(7) == approx(smooth.predict(1907)["fitted"].item())


def test_one_odd_interval_does_not_set_the_step():
    intervals = np.array([[1.0] * 10 + [0.25], [2, 2, 1, 4, 0, 0, 0, 0, 0, 0, 0]])
    assert usual_step(intervals).tolist() == [1, 1]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Population("rickr", r=1, K=1), "Did you mean 'ricker'"),
        (lambda: Population(r=1), "takes r and K"),
        (lambda: Population(r=1, K=-3), "K must be"),
        (lambda: Population(r="fast", K=3), "r must be"),
        (lambda: Population(r=[1, 2], K=3), "one number"),
        (lambda: Population.of("ricker", R=2), "Unknown parameter"),
        (lambda: Population("ricker", r=1, K=3).size(0.5), "multiples of 1"),
        (lambda: Population("ricker", r=1, K=3).solve([1]), "no differential equation"),
        (lambda: Population.from_rates(birth=1, death=2, death_rise=1), "no K"),
        (lambda: birth_death([100], birth=1, death=0, n0=5), "births and deaths"),
        (lambda: birth_death([1], birth=1, death=0, n0=2.5), "whole number"),
        (lambda: Population.of(fitkit.fit("yeast")), "Choose one of the 2"),
        (lambda: Population.of(fitkit.fit("fox", model="gompertz")), "no dynamics"),
    ],
)
def test_bad_input_is_explained(call, message):
    with pytest.raises(FitkitError, match=message):
        call()
