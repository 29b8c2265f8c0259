"""The Goldilocks widgets."""

from typing import Any

from trialcore.designs.base import MAX_PATIENTS, Design
from trialcore.designs.goldilocks.replay import replay
from trialcore.designs.goldilocks.spec import Goldilocks, Scenario, early_looks, featured
from trialcore.designs.loading import load_design, load_scenario
from trialcore.reporting import widgets
from trialcore.reporting.goldilocks.characteristics import card
from trialcore.reporting.goldilocks.examples import look_table
from trialcore.reporting.goldilocks.words import has_bypass, scenario_name
from trialcore.reporting.markup import table_html, table_rows
from trialcore.reporting.widgets import Slider


def what_if(design: Goldilocks) -> Any:
    lead, limits = featured(design)[0], design.thresholds
    scenario = [
        Slider("mortality_effect", "Mortality reduction", lead.mortality_effect, -0.1, 0.25, 0.005),
        Slider("survivor_effect", "Days gained by survivors", lead.survivor_effect, -1, 3, 0.1),
        Slider("assumptions.control_mortality", "Control mortality", lead.control_mortality, 0.01, 0.8, 0.01),
        Slider("assumptions.accrual_per_month", "Patients a month", lead.accrual_per_month, 5, 300, 5.0),
    ]
    rules = [
        Slider("max_n", "Maximum size", design.max_n, 100, min(2 * design.max_n, MAX_PATIENTS), 50),
        Slider("thresholds.futility", "Futility", limits.futility, 0, 0.45, 0.01),
        Slider("thresholds.success", "Expected success", limits.success, 0.5, 1, 0.01),
        Slider("thresholds.mortality_success", "Expected success, mortality", limits.mortality_success, 0.5, 1, 0.01),
    ]
    if has_bypass(design):
        rules.append(Slider("thresholds.bypass", "Bypass", limits.bypass or 0, 0, 1, 0.01))
    if early := design.early_mortality:
        rules.append(Slider("early_mortality.success", "Early mortality stop", early.success, 0.5, 1, 0.01))
    return widgets.what_if({"Scenario": scenario, "Rules": rules}, lambda values: _resolve(design, values), card)


def _resolve(design: Goldilocks, values: dict[str, Any]) -> tuple[Design, Any]:
    """Apply the sliders, dropping the looks and grid scenarios that they make impossible."""
    effects = {key: values.pop(key) for key in ("mortality_effect", "survivor_effect")}
    max_n, control = values["max_n"], values["assumptions.control_mortality"]
    values["looks"] = [n for n in design.looks if n < max_n]
    if early := [n for n in early_looks(design) if n < max_n]:
        values["early_mortality.looks"] = early
    else:
        values["early_mortality"] = None
    values["scenarios.mortality_effects"] = [q for q in design.scenarios.mortality_effects if q <= control] or [0]
    others = [each.model_dump() for each in design.scenarios.featured[1:] if each.mortality_effect <= control]
    values["scenarios.featured"] = [effects, *others]
    changed = load_design(design, values)
    return changed, load_scenario(changed, effects)


def stepper(design: Goldilocks, draws: int = 5000) -> Any:
    def views(scenario: Any, number: int) -> list[str]:
        trial = replay(design, scenario, number, draws)
        tables = [look_table(design, trial.looks[: seen + 1]) for seen in range(len(trial.looks))]
        tables.append(look_table(design, trial.looks, trial.final))
        return [table_html(table_rows(table), f"Simulated trial {number + 1:,}.") for table in tables]

    scenarios: list[Scenario] = [*featured(design), design._scenario({})]
    return widgets.stepper({scenario_name(scenario): scenario for scenario in scenarios}, views)
