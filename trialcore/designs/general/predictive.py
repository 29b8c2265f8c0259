"""The Goldilocks rule at a look: one rule for simulated and real patients."""

import math
from typing import NamedTuple

from trialcore.designs.general.trial import AT_MOST, NOW, Evidence, Log, Verdict, Z
from trialcore.endpoints.endpoint import Test
from trialcore.endpoints.models.model import Bar, Forecast, Outlook
from trialcore.stats.arrays import Array
from trialcore.stats.doubt import SURE, is_doubtful, tolerance
from trialcore.stats.jit import lean

_BATCH = 64  # draws
_REPEATED = 1.2  # widens the noise, since it is asked after every batch whether the side is clear
_FEW = 8  # outcomes to come, below which no smooth approximation holds


class Goldilocks(NamedTuple):
    forecast: Forecast
    bar: Bar
    limits: Array  # (success and futility, analyses); NaN where one is switched off
    max_n: int
    treated: int  # the new arm's part of that
    draws: int  # 0 for the tuned path
    both: bool  # whether to work out a chance that cannot change the verdict

    @lean
    def judge_arms(self, test: Test, evidence: Evidence, log: Log, row: int) -> None:
        look, figures, verdict = log.look[row], log.figures[row, :, 1], Verdict.CONTINUE
        figures.fill(math.nan)
        if look == self.limits.shape[1] - 1:
            figures[Z] = test.z_of(evidence.totals, 1)
            verdict = final_verdict(self.bar, figures[Z])
        elif evidence.known[0] and evidence.known[1] and self.forecast.can_forecast(evidence.totals):
            left = max(self.max_n - evidence.enrolled.sum(), 0)
            treated = min(max(self.treated - evidence.enrolled[1], 0), left)
            for kind in range(2):
                if self.both or (verdict == Verdict.CONTINUE and not math.isnan(self.limits[kind, look])):
                    figures[NOW + kind] = _chance(
                        self, test, evidence, (kind * (left - treated), kind * treated), kind, look
                    )
                if figures[NOW] > self.limits[0, look]:
                    verdict = Verdict.EXPECTED
                elif figures[AT_MOST] < self.limits[1, look]:
                    verdict = Verdict.FUTILITY
        log.verdict[row, 1] = verdict.value


@lean
def final_verdict(bar: Bar, z: float) -> Verdict:
    if z >= bar.critical:
        return Verdict.BENEFIT
    return Verdict.HARM if bar.two_sided and z <= -bar.critical else Verdict.NO_DIFFERENCE


@lean
def _chance(rule: Goldilocks, test: Test, evidence: Evidence, new: tuple[int, int], kind: int, look: int) -> float:
    outlook = Outlook(
        evidence.totals, evidence.seen, evidence.known, evidence.elapsed, evidence.pending, new, evidence.lull[0]
    )
    unknown, threshold, most = evidence.pending.sum() + new[0] + new[1], rule.limits[kind, look], rule.draws
    if not unknown:
        return 1.0 * (final_verdict(rule.bar, test.z_of(evidence.totals, 1)) != Verdict.NO_DIFFERENCE)
    noise = SURE * math.sqrt(threshold * (1 - threshold))
    if not most:
        chance, doubt = rule.forecast.chance_to_clear(outlook, rule.bar, evidence.spare, evidence.work)
        if math.isnan(chance + doubt) or (doubt and unknown < _FEW):
            chance, doubt = 0.5, math.inf
        # A move in the final z counts for more, the less of that z is still unknown.
        doubt += test.correction_bound(evidence.totals, 1) * math.sqrt(evidence.known.sum() / unknown)
        if not is_doubtful(min(chance, 1.0), threshold, doubt):
            return min(chance, 1.0) if doubt < math.inf else math.nan
        most = int((noise / tolerance(threshold)) ** 2) + _BATCH
    wins = done = 0
    noise, near = _REPEATED * noise, tolerance(threshold)  # a chance that may lie this near gets all the draws
    while done < most and (rule.draws or abs(wins - threshold * done) <= noise * math.sqrt(done) + near * done + 1):
        for _ in range(min(_BATCH, most - done)):
            rule.forecast.draw_rest(evidence.rng, outlook, evidence.spare, evidence.work)
            wins += final_verdict(rule.bar, test.z_of(evidence.spare, 1)) != Verdict.NO_DIFFERENCE
            done += 1
    return wins / done
