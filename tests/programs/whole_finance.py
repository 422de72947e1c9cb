"""Whole programs that price options and bonds."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.stats import norm


@dataclass(frozen=True)
class Market:
    spot: float
    rate: float
    vol: float

    def discount(self, t):
        return np.exp(-self.rate * t)

    @property
    def drift(self):
        return self.rate - 0.5 * self.vol**2


def black_scholes_call(market, strike, expiry):
    spread = market.vol * np.sqrt(expiry)
    d2 = (np.log(market.spot / strike) + market.drift * expiry) / spread
    bond = strike * market.discount(expiry)
    return market.spot * norm.cdf(d2 + spread) - bond * norm.cdf(d2)


def asian_monte_carlo(market, strike, expiry, paths=16, steps=4, seed=42):
    """An Asian call, with the European call as a control variate."""
    rng = np.random.default_rng(seed)
    dt = expiry / steps
    z = rng.standard_normal((paths // 2, steps))
    z = np.concatenate((z, -z))
    log_returns = market.drift * dt + market.vol * math.sqrt(dt) * z
    S = market.spot * np.exp(np.cumsum(log_returns, axis=1))
    asian = market.discount(expiry) * np.maximum(S.mean(axis=1) - strike, 0)
    european = market.discount(expiry) * (S[:, -1] - strike).clip(min=0)
    beta = np.cov(asian, european)[0, 1] / european.var(ddof=1)
    exact = black_scholes_call(market, strike, expiry)
    return np.mean(asian - beta * (european - exact))


class Option(NamedTuple):
    strike: float
    expiry: float
    kind: str = "put"
    american: bool = True


def payoff(option, prices):
    if option.kind == "call":
        return np.maximum(prices - option.strike, 0.0)
    elif option.kind == "put":
        return np.maximum(option.strike - prices, 0.0)
    raise ValueError(f"unknown kind of option: {option.kind!r}")


def binomial_tree(inputs, option, steps=6):
    """The Cox-Ross-Rubinstein price."""
    spot, rate, vol = inputs
    dt = option.expiry / steps
    up = math.exp(vol * math.sqrt(dt))
    down = 1 / up
    p = (math.exp(rate * dt) - down) / (up - down)
    assert 0 < p < 1, "the tree admits arbitrage"
    prices = spot * up ** np.arange(steps, -steps - 1, -2)
    values = payoff(option, prices)
    for n in range(steps, 0, -1):
        values[:n] = math.exp(-rate * dt) * (
            p * values[:n] + (1 - p) * values[1 : n + 1]
        )
        prices = prices[:-1] * down
        if option.american:
            np.maximum(values[:n], payoff(option, prices), out=values[:n])
    return values[0]


def newton(f, slope, x, tol=1e-13):
    for _ in range(50):
        step = f(x) / slope(x)
        x -= step
        if abs(step) < tol:
            return x
    raise RuntimeError("no convergence")


def bond_report(zero_rates, tenors, coupon, maturity, frequency=2):
    """Price, yield and duration of a bond on a zero curve."""
    times = np.arange(1, maturity * frequency + 1) / frequency
    flows = np.full(times.shape, 100 * coupon / frequency)
    flows[-1] += 100
    price = flows @ np.exp(-np.interp(times, tenors, zero_rates) * times)
    ytm = newton(
        lambda y: np.sum(flows / (1 + y) ** times) - price,
        lambda y: -np.sum(times * flows / (1 + y) ** (times + 1)),
        coupon,
    )
    duration = np.sum(times * flows / (1 + ytm) ** times) / price
    return {"price": price, "yield": ytm, "duration": duration}


CASES = {
    "asian_monte_carlo": (Market(100.0, 0.03, 0.25), 98.0, 1.0),
    "binomial_tree": ((100.0, 0.05, 0.3), Option(104.0, 1.0)),
    "bond_report": (np.array([0.02, 0.025, 0.033, 0.035]), [0.5, 1, 2, 5], 0.04, 3),
}
