"""Distributions of one continuous number."""

from typing import Any

import numpy as np
from scipy.special import betainc, expit, gammainc, gammaincc, gammaln, ndtr, stdtr, xlog1py, xlogy

from jagsmods.bugs.distributions.base import Distribution
from jagsmods.bugs.traced import Value


class Normal(Distribution):
    parameter_axes = (0, 0)

    def kernel(self, x: Value, mean: Value, precision: Value) -> Value:
        return (np.log(precision / (2 * np.pi)) - precision * (x - mean) ** 2) / 2

    def margins(self, mean: Value, precision: Value) -> list[Value]:
        return [precision]

    def tails(self, x: Value, mean: Value, precision: Value) -> tuple[Value, Value]:
        z = (x - mean) * np.sqrt(precision)
        return ndtr(z), ndtr(-z)

    def mean(self, mean: Value, precision: Value) -> np.ndarray:
        return mean

    def in_scipy(self, stats: Any, mean: Value, precision: Value) -> tuple[Any, dict[str, Any]]:
        return stats.norm, {"loc": mean, "scale": precision**-0.5}


class LogNormal(Distribution):
    parameter_axes = (0, 0)
    lower = 0

    def kernel(self, x: Value, centre: Value, precision: Value) -> Value:
        return Normal().kernel(np.log(x), centre, precision) - np.log(x)

    def margins(self, centre: Value, precision: Value) -> list[Value]:
        return [precision]

    def tails(self, x: Value, centre: Value, precision: Value) -> tuple[Value, Value]:
        return Normal().tails(np.log(x), centre, precision)

    def in_scipy(self, stats: Any, centre: Value, precision: Value) -> tuple[Any, dict[str, Any]]:
        return stats.lognorm, {"s": precision**-0.5, "scale": np.exp(centre)}


class StudentT(Distribution):
    parameter_axes = (0, 0, 0)

    def kernel(self, x: Value, centre: Value, precision: Value, df: Value) -> Value:
        constant = gammaln((df + 1) / 2) - gammaln(df / 2) + np.log(precision / (df * np.pi)) / 2
        return constant - (df + 1) / 2 * np.log1p(precision * (x - centre) ** 2 / df)

    def margins(self, centre: Value, precision: Value, df: Value) -> list[Value]:
        return [precision, df]

    def tails(self, x: Value, centre: Value, precision: Value, df: Value) -> tuple[Value, Value]:
        z = (x - centre) * np.sqrt(precision)
        return stdtr(df, z), stdtr(df, -z)

    def in_scipy(self, stats: Any, centre: Value, precision: Value, df: Value) -> tuple[Any, dict[str, Any]]:
        return stats.t, {"df": df, "loc": centre, "scale": precision**-0.5}


class Logistic(Distribution):
    parameter_axes = (0, 0)

    def kernel(self, x: Value, centre: Value, rate: Value) -> Value:
        half = (x - centre) * rate / 2
        larger = np.abs(half)  # taken out, so that exp cannot overflow
        return np.log(rate) - 2 * (larger + np.log(np.exp(half - larger) + np.exp(-half - larger)))

    def margins(self, centre: Value, rate: Value) -> list[Value]:
        return [rate]

    def tails(self, x: Value, centre: Value, rate: Value) -> tuple[Value, Value]:
        z = (x - centre) * rate
        return expit(z), expit(-z)

    def mean(self, centre: Value, rate: Value) -> np.ndarray:
        return centre

    def in_scipy(self, stats: Any, centre: Value, rate: Value) -> tuple[Any, dict[str, Any]]:
        return stats.logistic, {"loc": centre, "scale": 1 / rate}


class Laplace(Distribution):
    parameter_axes = (0, 0)

    def kernel(self, x: Value, centre: Value, rate: Value) -> Value:
        return np.log(rate / 2) - rate * np.abs(x - centre)

    def margins(self, centre: Value, rate: Value) -> list[Value]:
        return [rate]

    def tails(self, x: Value, centre: Value, rate: Value) -> tuple[Value, Value]:
        distance = np.where(x < centre, centre - x, x - centre)  # abs would have no slope at the centre
        beyond = np.exp(-rate * distance) / 2
        return np.where(x < centre, beyond, 1 - beyond), np.where(x < centre, 1 - beyond, beyond)

    def in_scipy(self, stats: Any, centre: Value, rate: Value) -> tuple[Any, dict[str, Any]]:
        return stats.laplace, {"loc": centre, "scale": 1 / rate}


class Uniform(Distribution):
    parameter_axes = (0, 0)
    support_varies = True

    def kernel(self, x: Value, low: Value, high: Value) -> Value:
        return -np.log(high - low)

    def support(self, low: Value, high: Value) -> tuple[Value, Value]:
        return low, high

    def tails(self, x: Value, low: Value, high: Value) -> tuple[Value, Value]:
        share = (x - low) / (high - low)
        return share, 1 - share

    def mean(self, low: Value, high: Value) -> np.ndarray:
        return (low + high) / 2

    def in_scipy(self, stats: Any, low: Value, high: Value) -> tuple[Any, dict[str, Any]]:
        return stats.uniform, {"loc": low, "scale": high - low}


class Beta(Distribution):
    parameter_axes = (0, 0)
    lower, upper = 0, 1

    def kernel(self, x: Value, a: Value, b: Value) -> Value:
        return xlogy(a - 1, x) + xlog1py(b - 1, -x) + (gammaln(a + b) - gammaln(a) - gammaln(b))

    def margins(self, a: Value, b: Value) -> list[Value]:
        return [a, b]

    def tails(self, x: Value, a: Value, b: Value) -> tuple[Value, Value]:
        return betainc(a, b, x), betainc(b, a, 1 - x)

    def mean(self, a: Value, b: Value) -> np.ndarray:
        return a / (a + b)

    def in_scipy(self, stats: Any, a: Value, b: Value) -> tuple[Any, dict[str, Any]]:
        return stats.beta, {"a": a, "b": b}


class Gamma(Distribution):
    parameter_axes = (0, 0)
    lower = 0

    def kernel(self, x: Value, shape: Value, rate: Value) -> Value:
        return xlogy(shape - 1, x) - rate * x + (shape * np.log(rate) - gammaln(shape))

    def margins(self, shape: Value, rate: Value) -> list[Value]:
        return [shape, rate]

    def tails(self, x: Value, shape: Value, rate: Value) -> tuple[Value, Value]:
        return gammainc(shape, rate * x), gammaincc(shape, rate * x)

    def mean(self, shape: Value, rate: Value) -> np.ndarray:
        return shape / rate

    def in_scipy(self, stats: Any, shape: Value, rate: Value) -> tuple[Any, dict[str, Any]]:
        return stats.gamma, {"a": shape, "scale": 1 / rate}


class GeneralisedGamma(Distribution):
    parameter_axes = (0, 0, 0)
    lower = 0

    def kernel(self, x: Value, shape: Value, rate: Value, power: Value) -> Value:
        constant = np.log(power * rate) - gammaln(shape)
        return xlogy(shape * power - 1, rate * x) - (rate * x) ** power + constant

    def margins(self, shape: Value, rate: Value, power: Value) -> list[Value]:
        return [shape, rate, power]

    def tails(self, x: Value, shape: Value, rate: Value, power: Value) -> tuple[Value, Value]:
        return Gamma().tails((rate * x) ** power, shape, 1.0)

    def in_scipy(self, stats: Any, shape: Value, rate: Value, power: Value) -> tuple[Any, dict[str, Any]]:
        return stats.gengamma, {"a": shape, "c": power, "scale": 1 / rate}


class ChiSquared(Distribution):
    parameter_axes = (0,)
    lower = 0

    def kernel(self, x: Value, df: Value) -> Value:
        return Gamma().kernel(x, df / 2, 0.5)

    def margins(self, df: Value) -> list[Value]:
        return [df]

    def tails(self, x: Value, df: Value) -> tuple[Value, Value]:
        return Gamma().tails(x, df / 2, 0.5)

    def in_scipy(self, stats: Any, df: Value) -> tuple[Any, dict[str, Any]]:
        return stats.chi2, {"df": df}


class Exponential(Distribution):
    parameter_axes = (0,)
    lower = 0

    def kernel(self, x: Value, rate: Value) -> Value:
        return np.log(rate) - rate * x

    def margins(self, rate: Value) -> list[Value]:
        return [rate]

    def tails(self, x: Value, rate: Value) -> tuple[Value, Value]:
        return -np.expm1(-rate * x), np.exp(-rate * x)

    def in_scipy(self, stats: Any, rate: Value) -> tuple[Any, dict[str, Any]]:
        return stats.expon, {"scale": 1 / rate}


class Weibull(Distribution):
    parameter_axes = (0, 0)
    lower = 0

    def kernel(self, x: Value, shape: Value, rate: Value) -> Value:
        return np.log(shape * rate) + xlogy(shape - 1, x) - rate * x**shape

    def margins(self, shape: Value, rate: Value) -> list[Value]:
        return [shape, rate]

    def tails(self, x: Value, shape: Value, rate: Value) -> tuple[Value, Value]:
        return Exponential().tails(x**shape, rate)

    def in_scipy(self, stats: Any, shape: Value, rate: Value) -> tuple[Any, dict[str, Any]]:
        return stats.weibull_min, {"c": shape, "scale": rate ** (-1 / shape)}


class Pareto(Distribution):
    parameter_axes = (0, 0)
    support_varies = True

    def kernel(self, x: Value, shape: Value, least: Value) -> Value:
        return np.log(shape) + shape * np.log(least) - (shape + 1) * np.log(x)

    def margins(self, shape: Value, least: Value) -> list[Value]:
        return [shape, least]

    def support(self, shape: Value, least: Value) -> tuple[Value, Value]:
        return least, np.inf

    def tails(self, x: Value, shape: Value, least: Value) -> tuple[Value, Value]:
        above = (least / x) ** shape
        return 1 - above, above

    def in_scipy(self, stats: Any, shape: Value, least: Value) -> tuple[Any, dict[str, Any]]:
        return stats.pareto, {"b": shape, "scale": least}


class FisherF(Distribution):
    parameter_axes = (0, 0)
    lower = 0

    def kernel(self, x: Value, n: Value, m: Value) -> Value:
        total = n * x + m
        return Beta().kernel(n * x / total, n / 2, m / 2) + np.log(n * m / total**2)

    def margins(self, n: Value, m: Value) -> list[Value]:
        return [n, m]

    def tails(self, x: Value, n: Value, m: Value) -> tuple[Value, Value]:
        return Beta().tails(n * x / (n * x + m), n / 2, m / 2)

    def in_scipy(self, stats: Any, n: Value, m: Value) -> tuple[Any, dict[str, Any]]:
        return stats.f, {"dfn": n, "dfd": m}


BY_NAME: dict[str, Distribution] = {
    "dnorm": Normal(),
    "dlnorm": LogNormal(),
    "dt": StudentT(),
    "dlogis": Logistic(),
    "ddexp": Laplace(),
    "dunif": Uniform(),
    "dbeta": Beta(),
    "dgamma": Gamma(),
    "dchisqr": ChiSquared(),
    "dchisq": ChiSquared(),
    "dexp": Exponential(),
    "dweib": Weibull(),
    "dweibull": Weibull(),
    "dpar": Pareto(),
    "df": FisherF(),
    "dgen.gamma": GeneralisedGamma(),
}
