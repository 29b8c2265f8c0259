"""Baseline variables, and an analysis that uses them, in words. All plain text."""

from trialcore.designs.baseline import PERIOD, Variable
from trialcore.designs.general.adjustment import adjustment_of
from trialcore.designs.general.fields import GeneralFields, Scenario
from trialcore.display.text import listing, percent
from trialcore.engine.questions.terms import COVARIATE_SD


def _typed(value: float) -> str:
    return f"{value + 0.0:.4g}".replace("-", "−")


def _uses(design: GeneralFields) -> str:
    """To follow a test or a model."""
    variables, clauses = design._variables(), []
    names = [
        f"{name} (as a random effect)" if name != PERIOD and variables[name].count else name
        for name in design._adjusted_for()
    ]
    if names:
        clauses.append(f"adjusted for {listing(names)}")
    if design._stratified_by():
        clauses.append(f"stratified by {listing(design._stratified_by())}")
    return " and ".join(clauses)


def test_and_estimate(design: GeneralFields) -> tuple[str, str]:
    """The primary analysis's, to go within sentences."""
    adjustment = adjustment_of(design)
    if adjustment is None:
        words = design.endpoint.words(bool(design._given_margin()))
        return words.test, words.estimate
    test, estimate = design.endpoint.method_words(adjustment.asked(design._margin()))
    if not (uses := _uses(design)):
        return test, estimate
    return f"{test}. It is {uses}", f"{estimate}, {uses}"


def model(design: GeneralFields) -> str:
    """A Bayesian design's regression model and its priors."""
    assert design.posterior
    kind, uses = design.endpoint.READ_AS, _uses(design)
    name = {"flag": "a logistic regression", "number": "a linear regression", "time": "Cox's"}
    said = f"The model is {name.get(kind, 'a proportional-odds regression')}"
    if kind == "time":
        said += ", which leaves the baseline hazard free"
    said += f". It is {uses}." if uses else "."
    if kind == "number":
        return f"{said} Its priors are flat."
    said += (
        f" The log {'hazard' if kind == 'time' else 'odds'} ratio of any two arms has a normal prior with mean 0 and "
        f"standard deviation {design.posterior.prior.effect_sd():g}."
    )
    return f"{said} Each other term's has a standard deviation of {COVARIATE_SD:g}." if uses else said


def _described(name: str, variable: Variable, times: float, unit: str) -> str:
    if variable.shares:
        effects = variable.effects or (0.0,) * variable.levels()
        levels = zip(variable.shares, variable.level_shares(), effects, strict=True)
        said = f"{name}: " + "; ".join(
            f"{level} {percent(round(share, 3))}, with an effect of {_typed(times * effect)}"
            for level, share, effect in levels
        )
    elif variable.count:
        sd = _typed(times * variable.shift_sd())
        said = f"{name}: {variable.count:,} equal groups, whose effects have an SD of {sd}"
    else:
        said = (
            f"{name}: normal, with a mean of {_typed(variable.mean or 0)} and an SD of {_typed(variable.sd or 0)}, and "
            f"an effect of {_typed(times * (variable.effect or 0))} for each unit"
        )
    said += f" ({unit}, toward a better outcome)."
    return f"{said} It is missing for {percent(variable.missing)} of patients." if variable.missing else said


def baseline(design: GeneralFields, scenario: Scenario) -> list[str]:
    """A sentence on each variable of the simulated patients."""
    if design.baseline and not scenario.baseline_effects:
        return ["The baseline variables predict nothing."]
    unit = design.endpoint.words(False).drift_unit
    return [
        f"Baseline variable {_described(name, each, scenario.baseline_effects, unit)}"
        for name, each in design.baseline.items()
    ]


def crossover(design: GeneralFields, scenario: Scenario) -> list[str]:
    names = design._arms()
    return [
        f"{percent(share)} of the patients randomized to {names[arm]} get {names[0 if arm else 1]}, and are analysed "
        "as randomized."
        for arm, share in enumerate(design._crossover(scenario))
        if share
    ]
