"""Small models that between them use all that the graph supports.

In each, ``u`` is six unknowns between 0.2 and 0.8, ``x`` is six known numbers in the same range, ``P`` is an unknown
positive definite 3 x 3 matrix, and ``k`` is six known whole numbers from 1 to 3.
"""

import numpy as np

from .judge import from_jags

_START = """
  for (j in 1:6) { u[j] ~ dunif(0.2, 0.8) }
  for (j in 1:3) { for (l in 1:3) { P[j, l] <- equals(j, l) * (1 + u[j]) + u[j + 3] * u[l + 3] } }
"""
_OF_A_SHARE = (
    "abs exp log sqrt ilogit logit cloglog icloglog phi probit loggam logfact sin cos tan sinh cosh tanh"
)
_INVERSES = "arcsin asin arccos acos arctan atan arcsinh asinh arctanh atanh"
_SIGNS = "+ - * / ^ ** < <= > >= == !="

# One number for each i in 1:3.
EXPRESSIONS = [
    *(f"{name}(u[i]) + {name}(x[i])" for name in f"{_OF_A_SHARE} {_INVERSES}".split()),
    *(f"(u[i] {sign} u[i + 1]) + 2 * (k[i] {sign} 2) * u[6]" for sign in _SIGNS.split()),
    "arccosh(1 + u[i]) - acosh(2 + u[i])",
    "abs(u[i] - 0.5) - -u[4]",
    "(u[i] > 0.5 && k[i] > 1) + 2 * (u[i] > 0.5 || k[i] > 1) * u[5]",
    "pow(u[i], x[i]) + pow(-u[i], k[i]) + pow(k[i] - 1, u[i]) + pow(0, u[i])",
    "equals(k[i], 2) * u[i] + step(u[i] - 0.5) + step(k[i] - 2)",
    "ifelse(u[i] > 0.5, u[4], x[i] * u[5]) + sum(ifelse(k > 1, u, x))",
    "round(20 * u[i] - 10) + trunc(20 * u[i] - 10) * u[4] + round(i - 0.5) + 3 * round(0.5 - i)",
    "sum(u[1:i], x, 2) + prod(u[i:6], 2) + min(u[1:i], x[i]) + max(u[i:6], x[1:2])",
    "mean(u[i:6]) + sd(u[i:6]) + mean(P) + sd(P[, i]) + inprod(u, x) + inprod(P[i, ], u[1:3])",
    "inprod(sort(u), x) + inprod(rank(u), x) + inprod(order(u), x) + inprod(rank(k), u) + inprod(order(k), u)",
    "inprod(c(u[i], 1, P[1:2, 2:3]), x) + inprod(rep(u[1:2], 3), x) + inprod(rep(u[1:3], c(1, 2, 3)), x)",
    "interp.lin(4 * u[i], c(1, 2, 2.5), u[4:6]) + interp.lin(i, c(u[1], 1 + u[2], 2 + u[3]), x[1:3])",
    "u[1:3] %*% P %*% x[1:3] + sum(t(P[1:2, ]) %*% u[1:2]) + sum(P[1:2, ] %*% t(P[2:3, ]))",
    "logdet(P) + inprod(inverse(P), P * P) + logdet(P[1:i, 1:i])",
    "length(u) * u[i] + length(P[i, ]) + sum(dim(P)) + length(u[1:i])",
    "dinterval(u[i], c(0.3, 0.5, 0.7)) * u[4] + dinterval(i, 2) + dinterval(2, c(1, 3, 1)) + dinterval(0.5, u)",
    "dnorm(u[i], x[i], u[4]) + logdensity.gamma(u[i], 2, u[5]) + dpois(k[i], u[i]) + dbin(k[i], u[i], 4)",
    "pnorm(u[i], x[i], u[4]) + ppois(k[i], u[i]) + pbin(k[i], u[i], 4) + pexp(x[i], u[i]) + pweib(x[i], 2, u[i])",
    "logdensity.mnorm(x[1:3], u[1:3], P) + logdensity.multi(k[1:3], u[1:3], sum(k[1:3]))",
]

# The right side of y[i] ~, for each i in 1:3.
OF_NUMBERS = {
    "dnorm": "u[i], 4 * u[4]",
    "dlnorm": "u[i], 4 * u[4]",
    "dt": "u[i], 4 * u[4], 5 + 5 * u[5]",
    "dlogis": "u[i], 4 * u[4]",
    "ddexp": "u[i], 4 * u[4]",
    "dunif": "-u[i], 2 + u[4]",
    "dbeta": "2 + u[i], 2 + u[4]",
    "dgamma": "2 + u[i], 4 * u[4]",
    "dchisqr": "2 + u[i]",
    "dchisq": "2 + u[i]",
    "dexp": "2 * u[i]",
    "dweib": "1 + u[i], 2 * u[4]",
    "dweibull": "1 + u[i], 2 * u[4]",
    "dpar": "5 + u[i], u[4]",
    "df": "4 + u[i], 12 + u[4]",
    "dgen.gamma": "2 + u[i], 4 * u[4], 1 + u[5]",
    "dbern": "u[i]",
    "dbin": "u[i], 4 + k[i]",
    "dbinom": "u[i], 4 + k[i]",
    "dpois": "5 * u[i]",
    "dnegbin": "u[i], 2 + u[4]",
    "dnbinom": "u[i], k[i]",
    "dcat": "u[i:6]",
    "dinterval": "u[i], c(0.3, 0.5, 0.7)",
}
# Of y[i, 1:3] ~, or for dwish y[i, 1:3, 1:3] ~.
OF_ARRAYS = {
    "dmulti": "u[i:(i + 2)], 5 + k[i]",
    "ddirch": "5 * u[i:(i + 2)]",
    "ddirich": "5 * u[i:(i + 2)]",
    "dmnorm": "u[i:(i + 2)], P",
    "dmnorm.vcov": "u[i:(i + 2)], P",
    "dmt": "u[i:(i + 2)], P, 6 + u[6]",
    "dwish": "P, 4 + i",
}
UNTRUNCATED = ("dunif", "dbern", "dcat", "dinterval")
"""JAGS does not truncate these."""
COUNTS = ("dbin", "dbinom", "dpois", "dnegbin", "dnbinom")
BOUNDS = {"T(0.85, )": "T(1, )", "T(, 0.9)": "T(, 3)", "T(0.8 + u[6] / 10, 0.95)": "T(k[i], 4)"}
"""For a continuous number, and for a count."""

# Statements that define m[1:3].
STRUCTURES = {
    "links": """for (i in 1:3) {
        logit(a[i]) <- u[i]; log(b[i]) <- u[i]; probit(d[i]) = u[i]; cloglog(e[i]) <- u[i]
        m[i] <- a[i] + 2 * b[i] + 3 * d[i] + 4 * e[i] }""",
    "ragged loops": """for (i in 1:3) {
        for (j in k[i]:(i + 3)) { a[i, j] <- u[j] * i }
        m[i] <- sum(a[i, k[i]:(i + 3)]) }""",
    "loops with no passes": """for (i in 1:3) {
        a[i, 1] <- u[i]
        for (j in 2:i) { a[i, j] <- a[i, j - 1] * u[j] }
        m[i] <- a[i, i] }""",
    "loops over lists": "for (i in c(3, 1)) { m[i] <- u[i] * i }\n m[2] <- sum(u[c(1, 5, 5)])",
    "nested indices": "for (i in 1:3) { m[i] <- u[k[k[i]] + 1] + P[k[i], k[i + 1]] + sum(u[k]) }",
    "unknown indices": """for (i in 1:3) {
        z[i] ~ dcat(x[1:3]); w[i] ~ dbern(0.5)
        m[i] <- P[z[i], w[i] + 1] + sum(P[z[i], ]) + u[k[z[i]]] + x[z[i]] }""",
    "vectors": "a <- u[1:3] * x[4:6] + 1\n A <- P %*% P - 2\n m <- A %*% a + sqrt(a) / P[, 2]",
    "parts of arrays": """for (i in 1:3) { a[i, 1:2, 1:3] <- P[1:2, ] * u[i] }
        m[1:3] <- a[, 2, 1] + a[1, 1, ] + x[1:2] %*% a[3, , ]""",
    "a recursion backwards": "for (i in 1:2) { m[i] <- 1 - u[i] * m[i + 1] }\n m[3] <- u[3]",
    "a recursion of two nodes": """a[1, 1:3] <- u[1:3]
        for (i in 1:3) { b[i, 1:3] <- a[i, ] %*% P; a[i + 1, 1:3] <- b[i, ] / m[i]; m[i] <- sum(b[i, ]) }""",
    "a random walk": "m[1] ~ dnorm(u[1], 1)\n for (i in 2:3) { m[i] ~ dnorm(u[2] * m[i - 1], 1) }",
    "latent states": """for (i in 1:3) {
        z[i, 1] <- 1
        for (j in 2:4) { z[i, j] ~ dbern(u[i] * z[i, j - 1]) }
        m[i] <- sum(z[i, ]) * u[4] }""",
    "unknown arrays": """a ~ ddirch(c(2, 0, 3)); b ~ dmnorm(x[1:3], P)
        m <- a + b""",
}


def model(statements, before=""):
    return f"{before}\nmodel {{{_START}{statements}\n}}"


def with_mean(statements, before=""):
    return model(f"{statements}\nfor (i in 1:3) {{ y[i] ~ dnorm(m[i], 0.1) }}", before)


def with_distribution(name, bounds=""):
    cells = "" if name in OF_NUMBERS else ", 1:3, 1:3" if name == "dwish" else ", 1:3"
    return model(f"for (i in 1:3) {{ y[i{cells}] ~ {name}({(OF_NUMBERS | OF_ARRAYS)[name]}) {bounds} }}")


def known_numbers(seed):
    rng = np.random.default_rng(seed)
    return {"x": rng.uniform(0.2, 0.8, 6), "k": rng.permutation([1, 1, 2, 2, 3, 3])}


def simulated(code, seed):
    """Data that JAGS draws from the model, and the ``u`` that gave them."""
    data = known_numbers(seed)
    drawn = from_jags(code, data, ["u", "y"], seed=seed)
    return data | {"y": drawn["y"][0]}, {"u": drawn["u"][0]}
