"""Seeded models put together from the usual growth laws, functional responses, incidences and harvest terms."""

import random

from ecoepi_core import Model

GROWTH = [
    "{a}*X*(1 - X/{b})",
    "{a}*X*(1 - sqrt(X/{b}))",
    "{a}*X*log({b}/X)",
    "{a}*X*(X/0.2 - 1)*(1 - X/(1 + {b}))",
    "{a}*X",
    "X*(3*{a}*exp(-X/{b}) - 0.4)",
    "X*(3*{a}/(1 + X/{b}) - 0.4)",
    "{a}*({b} - X)",
]
RESPONSE = [
    "{a}*X",
    "{a}*X/({b}/3 + X)",
    "{a}*X^2/({b}/3 + X^2)",
    "{a}*X/({b}/3 + X^2)",
    "{a}*(1 - exp(-{b}*X))",
    "{a}*sqrt(X)",
    "{a}*X/(X + {b}*Y)",
    "{a}*X/(0.3 + X + {b}*Y/3)",
    "{a}*tanh({b}*X)",
    "{a}*(1 - (1 + {b}*X)^(-0.5))",
]
INCIDENCE = [
    "{a}*X*Y",
    "{a}*X*Y/(X + Y)",
    "{a}*X*Y/(1 + {b}*Y)",
    "{a}*X*Y^2/(1 + {b}*Y^2)",
    "{a}*X*sqrt(Y)",
    "{a}*X*(1 - exp(-{b}*Y))",
    "{a}*X*log(1 + {b}*Y)",
    "{a}*X*Y*exp(-{b}*Y)",
]
HARVEST = [
    "h*X",
    "h/4",
    "h*X/({b}/3 + X)",
    "h*(1 - exp(-{b}*X))",
    "h*sqrt(X)/2",
    "h*X^2/({b}/9 + X^2)",
    "h*X/(h + {b}*X)",
]


def assembled(seed):
    """A model with a start, in which the effort h is meant to run from 0 to 2."""
    draw = random.Random(seed)

    def pick(forms, x, y=""):
        numbers = {name: draw.choice([0.5, 0.8, 1, 1, 1.5, 2, 3]) for name in "ab"}
        return "(" + draw.choice(forms).format(**numbers).replace("X", x).replace("Y", y) + ")"

    def eats(hunter, prey):
        caught = f"{pick(RESPONSE, prey, hunter)}*{hunter}"
        rates[prey] += f" - {caught}"
        rates[hunter] = f"{draw.choice([0.5, 1])}*{caught} - {draw.choice([0.1, 0.2, 0.4])}*{hunter}"

    rates = {"n": pick(GROWTH, "n")}
    shape = draw.choice(["alone", "predator", "predator", "disease", "chain", "both"])
    if shape in ("disease", "both"):
        infections = pick(INCIDENCE, "n", "i")
        rates["n"] += f" - {infections}"
        rates["i"] = f"{infections} - {draw.choice([0.3, 0.5, 1])}*i"
    if shape in ("predator", "chain", "both"):
        eats("p", "n")
    if shape == "chain":
        eats("q", "p")
    target = draw.choice(list(rates))
    rates[target] += f" - {pick(HARVEST, target)}"
    return Model(rates, {"h": 0.3}, start=dict(zip(rates, [0.9, 0.3, 0.2], strict=False)))
