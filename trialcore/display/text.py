"""Numbers as a report prints them, and users' text made safe to print."""

import math
import re
from collections.abc import Iterable

from trialcore.stats.estimates import Estimate


def escape(text: object) -> str:
    """Text that reads as typed in Markdown and in HTML.

    Punctuation becomes character references. MathJax looks at the finished page, so its delimiters also get an element
    of their own, across which it will not pair them.
    """

    def reference(match: re.Match[str]) -> str:
        code = f"&#{ord(match[0])};"
        return f"<span>{code}</span>" if match[0] in "$\\" else code

    return re.sub(r"""[!"#$%&'*+:<=>@\[\\\]^_`{|}~]|^[-(]|(?<=[\w])[.)](?= )|(?<=www)\.""", reference, str(text))


def sentence_case(text: str) -> str:
    return text[:1].upper() + text[1:]


def listing(items: Iterable[object], joiner: str = "and") -> str:
    """'a, b and c', with thousands separators in whole numbers."""
    words = [f"{item:,}" if isinstance(item, int) else str(item) for item in items]
    return f"{', '.join(words[:-1])} {joiner} {words[-1]}" if len(words) > 1 else "".join(words)


def count(n: float, noun: str) -> str:
    return f"{n:,g} {noun}{'' if n == 1 else 's'}"


def percent(share: float) -> str:
    """A design's own figure, with no more digits than it was given."""
    return f"{100 * share:.6g}%"


def number(value: float) -> str:
    """To three significant figures or four decimals, and never with an exponent."""
    return (f"{value:,.0f}" if abs(value) >= 999.5 else f"{round(value, 4) + 0.0:.3g}").replace("-", "−")


def signed(value: float, digits: int = 3) -> str:
    return f"{round(value, digits) + 0.0:+,.{digits}f}".replace("-", "−")


def error_digits(se: float, digits: int) -> int:
    """An error too small for the digits shown gets one more."""
    return digits + bool(0 < se < 0.95 * 10**-digits)


def chance_digits(se: float) -> int:
    """The decimals of a simulated percentage."""
    return 2 if 0 < se < 0.00095 else 1


def with_error(value: Estimate, digits: int = 3) -> str:
    """For a table: '0.950 (0.003)'."""
    fine = error_digits(value.se, digits)
    error = f"<{10**-fine:.{fine}f}" if 0 < value.se < 0.5 * 10**-fine else f"{value.se:,.{fine}f}"
    return f"{round(value.estimate, digits) + 0.0:,.{digits}f} ({error})".replace("-", "−")


def digits_of(metric: str) -> int:
    return 1 if metric.startswith("mean_n") else 2 if metric.startswith("mean_") else 3


def chance(value: Estimate) -> str:
    """For a sentence: '92%' or '2.5%'. Its Monte Carlo error follows only if that is large for the digits shown."""
    points, error = 100 * value.estimate, 100 * value.se
    digits = int(not 9.5 <= points < 98.5)
    if round(points, digits) in (0, 100):
        return f"{points:g}%" if points in (0, 100) else "under 0.1%" if points < 50 else "over 99.9%"
    if error > (0.5 if digits else 1):
        return f"{points:.{digits}f}% (±\N{NO-BREAK SPACE}{error:.1f})"
    return f"{points:.{digits}f}%"


def beside(value: float, target: float) -> str:
    """'2.53%', with more digits if it takes them to show which side of the target it is on."""
    digits = next((n for n in range(2, 6) if f"{value:.{n}%}" != f"{target:.{n}%}"), 2)
    return f"{value:.{digits}%}"


def chance_with_error(value: Estimate) -> str:
    """'95.0% (± 0.3)'."""
    digits = chance_digits(value.se)
    return f"{100 * value.estimate:.{digits}f}% (±\N{NO-BREAK SPACE}{100 * value.se:.{digits}f})"


def amount(value: Estimate, digits: int = 0) -> str:
    """For a sentence: '1,501'. Its Monte Carlo error follows only if that is over a tenth of it."""
    whole = amount_with_error(value, digits)
    return whole if value.se > 0.1 * abs(value.estimate) else whole.partition(" (")[0]


def amount_with_error(value: Estimate, digits: int = 0) -> str:
    """'1,501 (± 7)'."""
    fine = error_digits(value.se, digits)
    shown = f"{round(value.estimate, digits) + 0.0:,.{digits}f}".replace("-", "−")
    return f"{shown} (±\N{NO-BREAK SPACE}{value.se:,.{fine}f})"


def probability(value: float, se: float = 0.0) -> str:
    """A predictive probability, which is never shown as a certainty."""
    if not 0.001 <= value <= 0.999:
        return "<0.001" if value < 0.5 else ">0.999"
    return with_error(Estimate(value, se)) if se else f"{value:.3f}"


def z_text(z: float, digits: int = 4) -> str:
    return f"{z:.{digits}f}".replace("-", "−") if math.isfinite(z) else "none"


def p_value(p: float) -> str:
    return "<0.0001" if p < 0.0001 else f"{p:.4f}"


def effect_text(value: float) -> str:
    if math.isnan(value):
        return "none"
    return number(value) if abs(value) < 0.01 else f"{value:,.3f}".replace("-", "−")


def counted(number: int, noun: str) -> str:
    """As in "1 row" and "1,200 rows"."""
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"
