"""A design's fields under the names that a protocol would give them."""

from pydantic import BaseModel

from trialcore.display.text import sentence_case

# By the end of a field's path, the longest that fits. Any other key reads well enough without its underscores.
_WORDS = {
    "aim": "what it aims at",
    "allocation.control": "control's share",
    "allocation.power": "strength of adaptation",
    "alpha": "significance level",
    "alpha.mortality": "for mortality",
    "alpha.primary": "for the primary test",
    "accrual_per_month": "patients a month",
    "best_among": "arms that compete",
    "boundaries": "stopping boundaries",
    "data": "patient files",
    "deaths_count": "when a death counts",
    "dirichlet": "Dirichlet weight",
    "draws": "posterior draws",
    "early_mortality": "early looks at mortality",
    "effect_on": "whom the effect reaches",
    "endpoint.better": "better direction",
    "endpoint.effect": "measure of effect",
    "featured": "leading",
    "follow_up_months": "months of follow-up after enrolment",
    "gain_is": "kind of gain",
    "gamma": "γ",
    "horizon": "days of follow-up",
    "looks": "interim looks",
    "max_events": "events at the final analysis",
    "max_n": "maximum size",
    "mean_death_day": "mean day of death",
    "mortality_effect": "fall in mortality",
    "no_free_day": "alive with no free day",
    "null_trials": "trials with no effect",
    "opens_at": "patients before it opens",
    "plan": "analysis plan",
    "posterior": "posterior rules",
    "predictive": "predictive rules",
    "rho": "ρ",
    "sample_size": "sample size calculation",
    "scenarios.effect": "planned effect",
    "scoring": "ranking of deaths",
    "sd": "standard deviation",
    "short": "abbreviation",
    "sides": "sides of the test",
    "spending": "spending function",
    "survivor_effect": "days gained by survivors",
    "target": "target for type I error",
    "test": "primary test",
    "timed_by": "what the looks count",
    "z": "critical values",
    "zero_effect": "fall in those with no free day",
}
VALUES = {
    "alive_and_free": "below every survivor",
    "at_horizon": "at the end of follow-up",
    "at_once": "at once",
    "bonferroni": "Bonferroni",
    "dunnett": "Dunnett",
    "free_days": "as no free day",
    "haybittle_peto": "Haybittle-Peto",
    "hwang_shih_decani": "Hwang-Shih-DeCani",
    "kim_demets": "Kim-DeMets",
    "means": "difference in means",
    "obrien_fleming": "O'Brien-Fleming",
    "pocock": "Pocock",
    "van_elteren": "van Elteren's rank test",
    "wang_tsiatis": "Wang-Tsiatis",
    "worst_rank": "below every survivor, by day of death",
}


def key_name(key: str, block: str) -> str:
    return _WORDS.get(f"{block}.{key}") or _WORDS.get(key) or key.replace("_", " ")


def field_name(design: BaseModel, path: str) -> str:
    """``boundaries.sides`` is "Stopping boundaries: sides of the test". An entry of a list goes by its name."""
    words, within, before = [], design, ""
    for key in path.split("."):
        if isinstance(within, tuple):
            within = within[int(key)]
            words.append(f"“{name}”" if (name := getattr(within, "name", None)) else f"number {int(key) + 1}")
        else:
            words.append(key_name(key, before))
            within = getattr(within, key)
        before = key
    first, *rest = words
    return f"{sentence_case(first)}: {', '.join(rest)}" if rest else sentence_case(first)
