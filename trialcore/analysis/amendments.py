"""How the design differs from the one that the last look was held under."""

from collections.abc import Callable, Iterator
from fnmatch import fnmatchcase
from itertools import combinations
from typing import Any

from trialcore.analysis.record import Change, Entry, Record
from trialcore.designs.base import Design, fields_in_force, hash_of, hashed_fields
from trialcore.designs.methods import MethodChoice, without
from trialcore.designs.monitoring_plan import MonitoringPlan
from trialcore.designs.writing import flow
from trialcore.errors import InputError

AMENDED = "The primary analysis was amended after an unblinded look"

# The level, the endpoint and the test: the first pattern that a field matches says whether it is one of those.
_PRIMARY = {
    "*.target": False,
    "endpoint.name": False,
    "endpoint.short": False,
    "endpoint.worst": False,
    "endpoint.margin_scale": False,
    "endpoint.*": True,
    "analysis*": True,
    "boundaries.futility*": False,
    "boundaries*": True,
    "posterior.futility*": False,
    "posterior*": True,
    "predictive.success": False,
    "predictive.futility": False,
    "predictive*": True,
    "alpha*": True,
    "early_mortality.alpha": True,
    "test": True,
    "deaths_count": True,
    "arms.control": True,
    "arms.*.control": True,
    "data.where*": True,
    "data.columns.stratum": True,
    "data.definition": True,
    "data.shortest_period_hours": True,
    "data.supports": True,
    "data.first_day": True,
    "data.unrecorded_days": True,
    "data.unknown": True,
    "data.no_episodes": True,
    "data.repeated_events": True,
    "data.death_before_event": True,
}
# With these values a field only refuses a file, so to leave one is to choose a first method, and not to change it.
_ASKS = {
    "data.unknown": "refuse",
    "data.unrecorded_days": "unknown",
    "data.no_episodes": None,
    "data.repeated_events": "refuse",
}
_SIZE_AND_RULES = ("max_*", "looks", "arms.*", "follow_up_months", "thresholds.*", "priors.*", "predictive.*")
_LONGEST = 60  # characters of a value
_MOST_ADDED = 4  # settings, that are looked for in an older record's hash


def _differing(old: Any, new: Any, path: str = "") -> Iterator[tuple[str, Any, Any]]:
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            yield from _differing(old.get(key, _empty_like(new.get(key))), new.get(key), f"{path}{key}.")
    elif _is_named_list(old) and _is_named_list(new):
        then, now = ({each["name"]: each for each in named} for named in (old, new))
        for name in then | now:
            yield from _differing(then.get(name), now.get(name), f"{path}{name}.")
    elif old != new:
        yield path.removesuffix("."), old, new


def _empty_like(value: Any) -> Any:
    """What a record means by leaving out a key, as that of an earlier release does."""
    return type(value)() if isinstance(value, dict | list) else None


def _is_named_list(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(each, dict) and "name" in each for each in value)


def _in_words(value: Any) -> str:
    text = "not set" if value is None else flow(value)
    return text if len(text) <= _LONGEST else f"{text[:_LONGEST]}…"


def _binds(fields: dict[str, Any]) -> bool:
    futility = (fields.get("boundaries") or {}).get("futility") or fields.get("futility")
    return bool(futility and futility.get("binding"))


def _is_primary(field: str, old: Any, new: Any, binding: bool) -> bool:
    """A binding futility rule lowers the boundaries, and a smaller trial spends its alpha sooner."""
    if field.rpartition(".")[2] in ("max_n", "max_events", "follow_up_months"):
        return new is not None and (old is None or new < old)
    if field in _ASKS and old == _ASKS[field]:
        return False
    if binding and field.removeprefix("boundaries.").startswith("futility"):
        return True
    return next((primary for pattern, primary in _PRIMARY.items() if fnmatchcase(field, pattern)), False)


def _with_arm_sizes(then: dict[str, Any], now: dict[str, Any]) -> dict[str, Any]:
    """An arm that is first given a size of its own had its share of the trial's until then."""
    if not isinstance(then.get("arms"), list):
        return then
    sized = {arm["name"] for arm in now["arms"] if arm["max_n"]}
    per_ratio = then["max_n"] / sum(arm["ratio"] for arm in then["arms"])
    arms = [
        arm | {"max_n": int(per_ratio * arm["ratio"])} if arm["name"] in sized and not arm["max_n"] else arm
        for arm in then["arms"]
    ]
    return then | {"arms": arms}


def _listed_changes(then: dict[str, Any], design: Design) -> list[Change]:
    now = fields_in_force(design)
    binding = _binds(then) or _binds(now)
    return [
        Change(field=field, old=_in_words(old), new=_in_words(new), primary=_is_primary(field, old, new, binding))
        for field, old, new in _differing(_with_arm_sizes(then, now), now)
    ]


def _changes_by_hash(design_hash: str, design: Design, methods: list[str]) -> list[Change]:
    """A record of the first release has only a hash. That can still show that harmless settings were added."""
    fields = hashed_fields(design)
    settings = [f"data.{key}" for key in fields.get("data", ())]
    harmless = [field for field in settings if field in _ASKS or not _is_primary(field, None, None, False)]
    harmless += [block for block in ("plan", "protocol") if block in fields]
    for count in range(_MOST_ADDED + 1):
        for added in combinations([*methods, *harmless], count):
            if hash_of(without(fields, added)) == design_hash:
                return [
                    Change(field=each, old="not set", new="set", primary=False) for each in added if each in harmless
                ]
    return [Change(field="design hash", old=design_hash, new=hash_of(fields), primary=True)]


def changes_since(
    record: Record, design: Design, methods: list[MethodChoice], reproduced: Callable[[], bool]
) -> list[Change]:
    """A record that holds no design cannot show what changed. The change is then taken to be to the primary analysis,
    unless today's design has ``reproduced`` the last look's z and the alpha that it spent."""
    method_fields = [method.field for method in methods]
    if record.design is None:
        changes = _changes_by_hash(record.design_hash, design, method_fields)
        if any(each.primary for each in changes) and reproduced():
            return [each.model_copy(update={"primary": False}) for each in changes]
        return changes
    changes = _listed_changes(record.design, design)
    if record.is_of_first_release():  # to state a method is then no change
        return [each for each in changes if each.field not in method_fields]
    return changes


def refuse_primary_changes(record: Record, changes: list[Change]) -> None:
    if not (primary := [each for each in changes if each.primary]):
        return
    look = f"the look at {record.looks[-1].look:,}"
    what = f"the primary analysis has changed since {look}: {_listing(primary)}"
    if record.design is None:
        what = (
            f"the design has changed since {look}. That look's record is of an earlier release, and cannot show "
            "whether the change is to alpha, the endpoint or the test"
        )
    raise InputError(
        f"previous: {what}. A change that is made after seeing results by arm does not hold the type I error. If "
        "this is another trial's record, give this one's. Otherwise use the design as it was or, if the protocol "
        "was amended, give --amended, and the report will say so"
    )


def refuse_moved_looks(record: Record, plan: MonitoringPlan) -> None:
    """A look is known by its planned count. If one that was held has another now, it would seem still to come."""
    held = [*(each.look for each in record.looks), *(look for look, count in record.unrecorded.items() if count)]
    then = (record.design or {}).get("looks", [])
    gone = [look for look in held if look in then and look not in plan.looks]
    were_ahead = [look for look in then if look > max(held)]
    are_unheld = [look for look in plan.main_looks if look not in held and look not in record.unrecorded]
    if gone and (len(are_unheld) > len(were_ahead) or set(gone) & set(record.unrecorded)):
        raise InputError(
            f"looks: the look at {gone[0]:,} has been held, and the design no longer has it. Keep the looks that were "
            "held as they were planned, and change only those to come"
        )


def refuse_unsaid_methods(design: Design, methods: list[MethodChoice], also: list[str]) -> None:
    """A trial that an earlier release monitored had that release's defaults. ``also`` are fields that its data make
    decisive."""
    bearing = [each for each in methods if each.decides or each.field in also]
    unsaid = [each for each in bearing if each.is_unsaid_in(design)]
    if unsaid:
        choices = (
            f"  {each.field}: {flow(each.former)}    (the earlier default; today's is {flow(each.value_in(design))})"
            for each in unsaid
        )
        raise InputError(
            "\n".join(
                [
                    "previous: this trial began under an earlier release, whose default method has since changed. "
                    "Your protocol decides, so state the method in the design file:",
                    *choices,
                ]
            )
        )


def _listing(changes: list[Change]) -> str:
    return "; ".join(f"{each.field} was {each.old}, and is {each.new}" for each in changes)


def notes_on(looks: list[Entry], latest: list[Change]) -> list[str]:
    """Every change since the first look. ``latest`` are those since the last."""
    notes = []
    for look, changes in zip(looks, [*(each.changes for each in looks[1:]), latest], strict=False):
        if primary := [each for each in changes if each.primary]:
            notes.append(
                f"{AMENDED}, that at {look.look:,}: {_listing(primary)}. The type I error is no longer known to hold."
            )
        if others := [each for each in changes if not each.primary]:
            notes.append(
                f"The design has changed since the look at {look.look:,}, whose decision stands: {_listing(others)}."
            )
            if any(fnmatchcase(each.field, pattern) for each in others for pattern in _SIZE_AND_RULES):
                notes[-1] += " If results by arm prompted that, the type I error may not hold."
    return notes
