"""The distributions of JAGS's bugs module, by name, with JAGS's parameters: dnorm takes a precision."""

from jagsmods.bugs.distributions import continuous, discrete, multivariate
from jagsmods.bugs.distributions.base import Distribution

DISTRIBUTIONS: dict[str, Distribution] = continuous.BY_NAME | discrete.BY_NAME | multivariate.BY_NAME
