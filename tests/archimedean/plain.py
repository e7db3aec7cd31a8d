"""The generators as the papers print them, in arbitrary precision, and documents to try them on."""

import itertools

import mpmath as mp

from benchmarks.studies.hopac_study import LSHAC

SECTION_3 = LSHAC

GENERATORS = {
    "clayton": (lambda t, a: (1 + t) ** (-1 / a), lambda u, a: u**-a - 1),
    "gumbel": (lambda t, a: mp.exp(-(t ** (1 / a))), lambda u, a: (-mp.log(u)) ** a),
    "frank": (
        lambda t, a: -mp.log1p(mp.expm1(-a) * mp.exp(-t)) / a,
        lambda u, a: -mp.log(mp.expm1(-a * u) / mp.expm1(-a)),
    ),
    "joe": (lambda t, a: 1 - (-mp.expm1(-t)) ** (1 / a), lambda u, a: -mp.log1p(-((1 - u) ** a))),
    "amh": (lambda t, a: (1 - a) / (mp.exp(t) - a), lambda u, a: mp.log((1 - a) / u + a)),
    "inverse_gaussian": (
        lambda t, a: mp.exp((1 - mp.sqrt(1 + 2 * a * a * t)) / a),
        lambda u, a: ((1 - a * mp.log(u)) ** 2 - 1) / (2 * a * a),
    ),
    "nelsen12": (lambda t, a: 1 / (1 + t ** (1 / a)), lambda u, a: (1 / u - 1) ** a),
    "nelsen14": (lambda t, a: (1 + t ** (1 / a)) ** -a, lambda u, a: (u ** (-1 / a) - 1) ** a),
    "nelsen19": (lambda t, a: a / mp.log(t + mp.exp(a)), lambda u, a: mp.exp(a / u) - mp.exp(a)),
    "nelsen20": (lambda t, a: mp.log(t + mp.e) ** (-1 / a), lambda u, a: mp.exp(u**-a) - mp.e),
}
EXPONENTS = {
    "stable": (lambda t, a, b: t**a, lambda h, a, b: h ** (1 / a)),
    "gamma": (lambda t, a, b: a * mp.log1p(t / b), lambda h, a, b: b * mp.expm1(h / a)),
    "inverse_gaussian": (
        lambda t, a, b: a * (mp.sqrt(2 * t + b * b) - b),
        lambda h, a, b: ((h / a + b) ** 2 - b * b) / 2,
    ),
}


def generator(family, theta, beta=1):
    psi, inverse = GENERATORS[family]
    theta, beta = mp.mpf(theta), mp.mpf(beta)
    return lambda t: psi(t ** (1 / beta), theta), lambda u: inverse(u, theta) ** beta


def cdf(node, point, family=None, parent=None):
    """The nested formula, at a point that maps each asset to its uniform."""
    family = node.get("family", family)
    if "subordinator" in node:
        h, inverse_h = EXPONENTS[node["subordinator"]]
        a, b = mp.mpf(node["a"]), mp.mpf(node.get("b", 1))
        own = lambda t: parent[0](h(t, a, b)), lambda u: inverse_h(parent[1](u), a, b)
    else:
        own = generator(family, node["theta"], node.get("beta", 1))
    values = [point[c] if isinstance(c, str) else cdf(c, point, family, own) for c in node["children"]]
    return own[0](sum(own[1](mp.mpf(value)) for value in values))


def log_density(document, point, digits=400):
    """The mixed partial derivative of the CDF, by central differences."""
    with mp.workdps(digits):
        step, total = mp.mpf(10) ** -25, 0
        for signs in itertools.product((1, -1), repeat=len(point)):
            corner = {name: mp.mpf(u) + sign * step for (name, u), sign in zip(point.items(), signs, strict=True)}
            total += mp.fprod(signs) * cdf(document, corner)
        return float(mp.log(total / (2 * step) ** len(point)))


def nested(family, root, left, right):
    """A tree of five assets with leaves at three depths; each argument is a fork's (theta, beta)."""

    def fork(parameters, children):
        return {"theta": parameters[0], "beta": parameters[1], "children": children}

    tree = fork(root, [fork(left, ["A", fork(right, ["B", "C"])]), fork(left, ["D", "E"])])
    return {"type": "archimedean", "family": family, **tree}


def subordinated(family, theta, *edges):
    """A chain that adds one asset at each fork; an edge is (subordinator, a) or (subordinator, a, b)."""
    children = ["A", "B"]
    for name, edge in zip("CDEFGHIJ", reversed(edges), strict=False):
        children = [name, {**dict(zip(("subordinator", "a", "b"), edge, strict=False)), "children": children}]
    return {"type": "lshac", "family": family, "theta": theta, "children": children}
