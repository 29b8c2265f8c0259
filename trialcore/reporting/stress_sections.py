"""The robustness chapter's stresses. Each function fills one section."""

from itertools import islice, product

import pandas as pd

from trialcore.designs.describing import description_of
from trialcore.designs.loading import load_design, load_scenario
from trialcore.designs.variants import Variant
from trialcore.display.text import escape, sentence_case, with_error
from trialcore.reporting.drift import drift_in_words, plausible_drifts
from trialcore.reporting.exhibit import ERRORS
from trialcore.reporting.scenarios import name_of
from trialcore.reporting.stress_runs import IMPOSSIBLE, Case, StressSection
from trialcore.reporting.stresses import AS_DESIGNED, Stressed, held_effect
from trialcore.simulation.false_claims import false_claims
from trialcore.simulation.what_if import is_possible, partial_nulls, run_variant, worst_error

_MOST_REPLAYS = 2000


def assumptions_together(section: StressSection) -> None:
    """Every cell has half the trials, and the quarter that then seem worst have the rest."""
    design, nuisance, few = section.design, section.stress.nuisance, max(section.null_trials // 2, 1)
    variants = [
        Variant(
            "; ".join(f"{what}: {each.name}" for what, each in zip(nuisance, cell, strict=True)),
            section.promised | {key: value for each in cell for key, value in each.fields.items()},
            section.stress.null | {key: value for each in cell for key, value in each.scenario.items()},
        )
        for cell in product(*nuisance.values())
    ]
    runs = (section.run(each.fields, each.scenario, few) for each in variants)
    errors = {at: worst_error(run) for at, run in enumerate(runs) if run}
    ranked = sorted(errors, key=lambda at: -errors[at].erred.mean())
    suspects = ranked[: -(-len(ranked) // 4)]
    for at in suspects:
        errors[at] = worst_error(run_variant(design, variants[at].fields, variants[at].scenario, section.null_trials))
    cells = (
        f"{error.rate().estimate:.4f} (≤{error.interval(0.1)[1]:.4f})" if error else IMPOSSIBLE
        for error in map(errors.get, range(len(variants)))
    )
    *down, across = nuisance
    rows = [
        [*(each.name for each in leading), *islice(cells, len(nuisance[across]))]
        for leading in product(*(nuisance[name] for name in down))
    ]
    section.table(
        pd.DataFrame(rows, columns=[*down, *(f"{across}: {each.name}" for each in nuisance[across])]),
        f"One-sided type I error, and its upper 95% confidence limit, from {few:,} trials a cell, and "
        f"{section.null_trials:,} in the {len(suspects)} that then seemed worst.{section.on_the_error()} The cells "
        "share their random numbers, so they err together.",
        folded=True,
    )
    if errors:
        worst = max(errors, key=lambda at: errors[at].erred.mean())
        for end, at in (("Best", ranked[-1]), ("Worst", worst)):
            section.rows.append(Stressed("Assumptions, together", f"{end} of {len(errors)} combinations", errors[at]))
    section.judge([(variants[at], error) for at, error in errors.items()], "when the assumptions are wrong")


def partial_effects(section: StressSection) -> None:
    design, rows, cases = section.design, [], list[Case]()
    for scenario in partial_nulls(design):
        run, name = run_variant(design, section.promised, scenario, section.null_trials), name_of(design, scenario)
        cases.append((Variant(name, section.promised, scenario), worst_error(run)))
        for metric, label in false_claims(design, scenario).items():
            rows.append([sentence_case(name), label, with_error(run.metrics()[metric], 4)])
    if not rows:
        section.say("The design has no scenario with an effect in which some claim would still be false.")
        return
    section.rows += [Stressed("Partial effects", sentence_case(case.name), error) for case, error in cases]
    section.table(
        pd.DataFrame(rows, columns=["Scenario", "False claim", "Probability"]),
        f"False claims under a partial effect, from {section.null_trials:,} trials"
        f"{', with futility ignored' if section.promised else ''}. {ERRORS}",
    )
    claims, where = {label for _, label, _ in rows}, f"when {section.stress.partial_condition}"
    if len(claims) == 1 and section.stress.claim_fields:
        where = f"for a false claim of {escape(claims.pop().lower())}"
    section.judge(cases, where)


def futility_ignored(section: StressSection) -> None:
    design, ignored = section.design, section.stress.no_futility
    if load_design(design, ignored) == design or not description_of(design).layout.main_looks:
        section.say("The simulated trials obey no futility rule, so there is none to ignore.")
        return
    variants = [Variant("Obeyed", {}, {}), Variant("Ignored", ignored, {})]
    cases = section.one_at_a_time(variants, "Futility", "The futility rule.", as_it_is_promised=False)
    section.judge(cases[1:], "with futility ignored")


def death_timing(section: StressSection) -> None:
    """Both ways of counting a death, side by side."""
    design, timing = section.design, section.stress.death_timing
    if timing is None:
        section.say("Every look of this design counts a death with the survivors who were randomized at the same time.")
        return
    nulls = {"Type I error": dict[str, object]()}
    if is_possible(design, {}, timing.delayed) and false_claims(design, timing.delayed):
        nulls[f"The same if treated deaths come {timing.days_later:g} days later"] = timing.delayed
    replays, columns, cases = min(design.simulation.trials, _MOST_REPLAYS), {}, list[Case]()
    for way, changes in timing.ways.items():
        version = load_design(design, changes)
        mortality, index = timing.first_look_bias(version, replays)
        planned = run_variant(version, {}, section.stress.lead, None).metrics()
        column = {
            "Bias of mortality at the first look": with_error(mortality),
            "Bias of the probabilistic index there": with_error(index),
            "Power": with_error(planned["success"]),
            "Mean size": with_error(planned["mean_n"], 0),
        }
        is_this_design = version.model_dump() == design.model_dump()
        for name, scenario in nulls.items():
            error = worst_error(run_variant(version, section.promised, scenario, section.null_trials))
            column[name] = with_error(error.rate(), 4)
            if scenario and is_this_design:
                cases.append((Variant(name, section.promised, scenario), error))
        columns[f"{way} (this design)" if is_this_design else way] = column
    section.table(
        pd.DataFrame(columns).rename_axis("Deaths count").reset_index(),
        f"Bias is from {replays:,} trials of the planned effect, power and size from {design.simulation.trials:,}, and "
        "one-sided errors from "
        f"{section.null_trials:,}{', with non-binding futility ignored' if section.promised else ''}. {ERRORS}",
    )
    section.rows += [Stressed("Timing", "Treatment delays deaths and prevents none", error) for _, error in cases]
    section.judge(cases, "if treatment delays deaths and prevents none", timing.advice)


def drift(section: StressSection) -> None:
    if not (drifts := plausible_drifts(section.design)):
        section.say("This design has no calendar, so its outcomes cannot drift.")
        return
    endpoint = description_of(section.design).layout.own_endpoint
    moving = f"{endpoint.words(False).drift} moves" if endpoint else "the odds of a better outcome move"
    section.say(escape(f"Here {moving} steadily. {drift_in_words(section.design)}"))
    worse, better = (Variant(each.name, {}, {"drift_per_year": each.per_year}) for each in drifts)
    unit = endpoint.words(False).drift_unit if endpoint else "log odds"
    cases = section.one_at_a_time(
        [worse, Variant("No drift", {}, {"drift_per_year": 0.0}), better],
        "Drift",
        f"A drift of {drifts[1].per_year:g} {unit} a year, either way.",
    )
    in_controls = {each.name: each.in_controls for each in drifts}
    drifting = [
        (case._replace(name=in_controls[case.name]), error) for case, error in cases if case.name in in_controls
    ]
    section.judge(drifting, "if outcomes drift over time")


def other_priors(section: StressSection) -> None:
    if not section.stress.priors:
        section.say("This design has no prior that could be made weaker or stronger.")
        return
    for caution in description_of(section.design).cautions():
        section.warn(escape(caution))
    variants = [Variant(AS_DESIGNED, {}, {}), *section.stress.priors]
    section.judge_if_high(section.one_at_a_time(variants, "Priors", "One prior changed at a time."), "prior")


def other_inputs(section: StressSection) -> None:
    if not load_scenario(section.design, section.stress.lead).is_null():
        section.say(escape(held_effect(section.stress)))
    variants = [Variant(AS_DESIGNED, {}, {}), *section.stress.inputs]
    section.judge_if_high(section.one_at_a_time(variants, "Inputs", "One input changed at a time."), "input")


def adjustments(section: StressSection) -> None:
    if variants := section.stress.adjustments:
        cases = section.one_at_a_time(variants, "Analysis", "With and without the baseline variables.")
        own = [(variant, worst) for variant, worst in cases if variant.fields == section.promised]
        if any(worst.interval()[0] > section.stress.target for _, worst in own):
            section.judge(own, "with the design's own use of the baseline variables")
