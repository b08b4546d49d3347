"""The answer of `plan yield`."""

from collections.abc import Iterator, Mapping
from statistics import fmean

from e10agent.config.hints import nearest
from e10agent.errors import UserError
from e10agent.outputs.document.charts import Axis, Chart, Series
from e10agent.outputs.document.formats import (
    number,
    percent,
    precise_percent,
    probability,
    significant,
)
from e10agent.outputs.document.model import Table
from e10agent.plans.answer import Answer, combined
from e10agent.plans.estimates import Estimates, Observed
from e10agent.plans.yields.input import Defects, YieldFile, YieldOverrides
from e10agent.plans.yields.model import Line, Step, best_sources, count_chart, line_yield, split_yield
from e10agent.stats.capability import Measured, implied_yield

TITLE = "Yield"
_FEW_SAMPLES = 30


def answer_from_file(file: YieldFile) -> Answer:
    lines = {
        fab: {step: Step(cpk, implied_yield(cpk)) for step, cpk in steps.items()}
        for fab, steps in file.fabs.items()
    }
    return _answer(lines, file.count_limits, file.defects)


def answer_from_history(entities: Mapping[str, Mapping[str, Measured]], given: YieldOverrides) -> Answer:
    lines: dict[str, dict[str, Step]] = {}
    estimates = Estimates()
    for entity, measurements in entities.items():
        for name, (moments, found) in measurements.items():
            if found is None:
                estimates.notes.append(
                    f'"{name}" of {entity} is left out: it shows no variation in this period.'
                )
                continue
            lines.setdefault(entity, {})[name] = Step(found.cpk, found.yield_ratio)
            estimates.number(
                f"{entity}.{name}.cpk", f'Cpk of "{name}" on {entity}', Observed(found.cpk, moments.samples)
            )
            if moments.samples < _FEW_SAMPLES:
                estimates.notes.append(f'"{name}" of {entity} has too few samples for a reliable Cpk.')
    if not lines:
        raise UserError(
            "no measurement has a Cpk; a Cpk needs `spec_limits` in the config, and samples that vary"
        )
    steps = best_sources(lines)
    for step in given.count_limits:
        if step not in steps:
            raise UserError(f"`count_limits` names {step!r}, which has no Cpk; {nearest(step, steps)}")
    return estimates.added_to(_answer(lines, given.count_limits, given.defects))


def _answer(lines: Mapping[str, Line], count_limits: Mapping[str, float], defects: Defects | None) -> Answer:
    parts = [_lines(lines)] if lines else []
    parts += [_count_charts(lines, count_limits)] if count_limits else []
    parts += [_defects(defects)] if defects else []
    return combined(TITLE, parts)


def _lines(lines: Mapping[str, Line]) -> Answer:
    sources = best_sources(lines)
    combined = {step: lines[source][step] for step, source in sources.items()}
    rows = []
    for name, line in lines.items():
        rows += [[name, step, number(cpk, 3), probability(share)] for step, (cpk, share) in line.items()]
        rows.append([name, "(all steps)", "", probability(line_yield(line))])
    tables = [Table("Yield from Cpk", ["Line", "Step", "Cpk", "Yield"], rows, text_columns=(0, 1))]
    if len(lines) > 1:
        rows = [[step, sources[step], probability(best.yield_ratio)] for step, best in combined.items()]
        rows.append(["(all steps)", "", probability(line_yield(combined))])
        tables.append(
            Table("The best line for each step", ["Step", "Line", "Yield"], rows, text_columns=(0, 1))
        )
    fabs = {
        name: {"yield_ratio": line_yield(line), "steps": {step: line[step]._asdict() for step in line}}
        for name, line in lines.items()
    }
    data = {"fabs": fabs, "best_of_fabs": {"yield_ratio": line_yield(combined), "steps": sources}}
    notes = [
        "This assumes that each step has a normal distribution, and that the steps' losses are independent."
    ]
    return Answer(TITLE, [" ".join(_line_advice(lines, combined))], data, tables, notes=notes)


def _line_advice(lines: Mapping[str, Line], combined: Line) -> Iterator[str]:
    yields = {name: line_yield(line) for name, line in lines.items()}
    leader = max(yields, key=yields.__getitem__)
    if len(lines) == 1:
        yield f"{leader} yields {probability(yields[leader])}."
    elif any(len(line) < len(combined) for line in lines.values()):
        yield "The lines have different steps, so their yields cannot be compared."
        yield f"A line made of the best of each step would yield {probability(line_yield(combined))}."
    else:
        gain = line_yield(combined) - fmean(yields.values())
        yield (
            f"{leader} has the best line yield, {probability(yields[leader])}. A line made of the best "
            f"of each step would yield {probability(line_yield(combined))}, which is {percent(gain, '', 2)} "
            "percentage points above the average of the lines."
        )
    name, step = min(
        ((name, step) for name in lines for step in lines[name]), key=lambda at: lines[at[0]][at[1]][::-1]
    )
    loss = 1 - lines[name][step].yield_ratio
    if loss < 5e-5:
        yield "No step loses as much as 0.01%."
    else:
        yield f'Work first on step "{step}" of {name}, which loses most: {precise_percent(loss)}.'


def _count_charts(lines: Mapping[str, Line], limits: Mapping[str, float]) -> Answer:
    charts = {
        name: {step: count_chart(line[step].cpk, limit) for step, limit in limits.items() if step in line}
        for name, line in lines.items()
    }
    rows, notes = [], []
    for name, by_step in charts.items():
        for step, chart in by_step.items():
            rows.append([name, step, significant(limits[step]), *(number(value, 2) for value in chart)])
            if chart.upper_control_limit > limits[step] * (1 + 1e-9):
                notes.append(
                    f'Step "{step}" of {name} has its upper control limit above its spec limit: it can be in '
                    "control and still make scrap."
                )
    header = ["Line", "Step", "Spec limit", "Mean count", "Lower control limit", "Upper control limit"]
    data = {
        name: {step: chart._asdict() for step, chart in by_step.items()} for name, by_step in charts.items()
    }
    return Answer(
        TITLE,
        [],
        {"count_charts": data},
        [Table("Count charts", header, rows, text_columns=(0, 1))],
        notes=notes,
    )


def _defects(wafer: Defects) -> Answer:
    today = split_yield(wafer.best_site_yield, wafer.dice_per_wafer, wafer.average_yield)
    cleaner = today.with_fewer_defects(wafer.defect_cut)
    steadier = today.with_less_systematic_loss(wafer.systematic_cut)
    fewer = f"{100 * wafer.defect_cut:g}% fewer baseline defects"
    less = f"{100 * wafer.systematic_cut:g}% less systematic loss"
    cases = {
        "today": ("today", today),
        "fewer_defects": (fewer, cleaner),
        "less_systematic_loss": (less, steadier),
    }
    target = "baseline defects" if cleaner.overall >= steadier.overall else "systematic loss and excursions"
    advice = (
        f"Work first on {target}. Die yield is {precise_percent(today.overall)}: "
        f"a baseline yield of {precise_percent(today.baseline)} "
        f"times a systematic yield of {precise_percent(today.systematic)}. It would be "
        f"{precise_percent(cleaner.overall)} with {fewer}, "
        f"and {precise_percent(steadier.overall)} with {less}."
    )
    rows, data = [], {}
    for key, (label, split) in cases.items():
        density = split.defect_density(wafer.die_area_cm2)
        rows.append([label, significant(density), *map(precise_percent, (*split, split.overall))])
        data[key] = {
            "defects_per_cm2": density,
            "baseline_yield_ratio": split.baseline,
            "systematic_yield_ratio": split.systematic,
            "die_yield_ratio": split.overall,
        }
    table = Table("Die yield", ["Case", "Defects per cm2", "Baseline", "Systematic", "Die yield"], rows)
    series = [
        Series(name, [(cut, 100 * improved(cut / 100).overall) for cut in range(0, 101, 2)])
        for name, improved in (
            ("fewer baseline defects", today.with_fewer_defects),
            ("less systematic loss", today.with_less_systematic_loss),
        )
    ]
    chart = Chart("Die yield after reducing each loss", Axis("reduction (%)"), Axis("die yield (%)"), series)
    notes = ["Chance alone explains the yield of the best die site, so there is no sign of systematic loss."]
    return Answer(
        TITLE, [advice], {"defects": data}, [table], [chart], notes if today.systematic == 1 else []
    )
