"""Finds rows in a list of stops that are not downtime, such as tonnage, run time or a total."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator

from e10agent.files.columns.sample import Column, Sample
from e10agent.mapping.drafts.state_words import PLANNED
from e10agent.mapping.keywords import Words
from e10agent.text import listed

_BRACKETED = re.compile(r"[(\[（]([^()\[\]]+)[)\]）]\s*$")
_OTHER_UNITS = Words("ton tons tonnes toneladas tonnen kg lbs pcs pieces piezas peças stück kwh тонн шт 吨")
_QUANTITY = Words(
    "total totals subtotal summe gesamt* totale итого 合计 合計 小计 小計 합계 tonnage tonelaje output "
    "throughput produced producid* produzid* uptime runtime laufzeit betriebszeit planbelegungszeit "
    "run_time running_time run_hours running_hours operating_time operating_hours production_time "
    "available_time shift_time shift_length tiempo_operativo tiempo_disponible tiempo_de_operación "
    "tempo_disponível tempo_de_operação temps_d_ouverture temps_de_marche время_работы "
    "产量 產量 生産数 稼働時間 運転時間 运行时间 생산량"
)
_BESIDE_A_QUANTITY = Words(
    "actual gross net grand good daily shift day during per of for the in de downtime time units parts "
    "min mins minutes h hrs hours"
)
# Each of these words alone may also name a kind of fault.
_AMBIGUOUS = Words("total totale tonnage tonelaje output throughput runtime")
_MAX_REASONS = 2000
_FIXED_LENGTH_ROWS, _FIXED_LENGTH_SHARE = 20, 0.8


def other_quantities(sample: Sample, reason: Column) -> list[str]:
    """Return the reasons that surely name another quantity. If all reasons do, return none."""
    values = [value for value, _ in sample.all_values(reason).most_common(_MAX_REASONS)]
    found = [value for value in values if _names_a_quantity(value) and not _AMBIGUOUS.are_all_of(value)]
    return found if len(found) < len(values) else []


def _names_a_quantity(value: str) -> bool:
    """`Run time` and `Scrap (kg)` name a quantity. `Run time error` and `Total power loss` do not."""
    if (unit := _BRACKETED.search(value)) and _OTHER_UNITS.are_all_of(unit[1]):
        return True
    if not _QUANTITY.occur_in(value):
        return False
    return not _BESIDE_A_QUANTITY.removed_from(PLANNED.removed_from(_QUANTITY.removed_from(value)))


def doubtful_rows(sample: Sample, is_failure: Callable[[str], bool]) -> Iterator[str]:
    """Warn of failures whose reason names another quantity, or that nearly always have the same length."""
    reason, length, state = sample.at("reason"), sample.at("duration"), sample.at("state")
    if not (reason and length):
        return
    lengths = defaultdict[str, Counter[str]](Counter)
    for why, cell, kind in zip(reason.cells, length.cells, (state or reason).cells, strict=True):
        if str(cell).strip("0.,: ") and (not state or is_failure(str(kind))):
            lengths[str(why).strip()][str(cell)] += 1
    remedy = "To leave them out, make this column the `state` in a profile, and map these values to ignore"
    if quantities := any_of(filter(_names_a_quantity, lengths)):
        yield (
            f"rows whose {reason.title!r} is {quantities} count as failures, though they seem to hold "
            f"something other than downtime. {remedy}"
        )
    fixed_lengths = [
        why for why, counts in lengths.items() if _has_fixed_length(counts) and not _names_a_quantity(why)
    ]
    if fixed_lengths and len(fixed_lengths) < len(lengths):
        yield (
            f"rows whose {reason.title!r} is {any_of(fixed_lengths)} count as failures, though they nearly "
            f"always last the same, as a break or a shift does. {remedy}"
        )


def any_of(values: Iterable[str]) -> str:
    return listed([repr(value[:50]) for value in values], 7, "or")


def _has_fixed_length(lengths: Counter[str]) -> bool:
    return (
        lengths.total() >= _FIXED_LENGTH_ROWS
        and max(lengths.values()) >= _FIXED_LENGTH_SHARE * lengths.total()
    )
