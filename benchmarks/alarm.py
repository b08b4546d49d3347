"""Measures the three alarms on seeded, simulated tools, and fails if a target is missed.

Usage: make bench ARGS=alarm [--seed N] [--tools N] [--only PART...]

The alarms' constants were chosen on seed 1.
"""

import argparse
import json
import math
import subprocess
import sys
import time

import numpy as np

from e10agent.stats.trend import critical_reversals
from e10agent.times import HOUR, parse_time
from support.failure_patterns import (
    PATTERNS,
    degradations,
    delays_after,
    draw,
    faults_until,
    incidents_at,
    slow_repairs,
    worse_than_peers,
)
from support.gaps import MTBF, draw_gaps
from support.histories import START

HEALTHY = 50
QUICK_TO_NOTICE = ("plain", "geometric", "storms", "storms, a fault every 4 h", "Hawkes")
missed = []


def target(name, is_met):
    if not is_met:
        missed.append(name)


def first_alarm(histories):
    return np.array([faults_until(degradations(times), times) for times in histories.cumsum(axis=1)])


def episodes(gaps, false_alarm_every=1000):
    """(raised, cleared) for each alarm, as the numbers of the gaps, from 1, in which that happened."""
    times = np.cumsum(gaps)
    firsts = incidents_at(times).firsts
    return [
        (faults_until([one], times), firsts[one.stop] + 1 if one.stop < len(firsts) else None)
        for one in degradations(times, None, false_alarm_every)
    ]


def first_true(flags):
    return np.where(flags.any(axis=1), flags.argmax(axis=1) + 1, math.inf)


def repeated_e10_test(histories):
    """E10's test at 95% on the last 30 gaps, after every failure."""
    degrading = np.zeros(histories.shape, bool)
    halves = np.zeros(len(histories), int)
    for new in range(1, histories.shape[1]):
        others = histories[:, max(0, new - 29) : new]
        halves += (np.sign(histories[:, [new]] - others) + 1).sum(axis=1)
        if new >= 30:
            halves -= (np.sign(others - histories[:, [new - 30]]) + 1).sum(axis=1)
        if new >= 3:
            degrading[:, new] = halves / 2 <= critical_reversals(min(new + 1, 30), 0.95)[0]
    return first_true(degrading)


def cusum(histories):
    """For exponential gaps, told the healthy rate and that it will triple."""
    sums = np.cumsum(math.log(3) - 2 * histories / MTBF, axis=1)
    return sums - np.minimum(np.minimum.accumulate(sums, axis=1), 0)


def table(header, rows):
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(row) + " |", flush=True)
    print()


def count_text(failures):
    return f"{failures:.0f}" if math.isfinite(failures) else "never"


def quantile(values, share):
    return np.quantile(values, share, method="higher")


def noticed(delays):
    return f"{count_text(quantile(delays, 0.5))}; {np.mean(delays <= 30):.0%}"


def patterns(random, tools):
    rows = []
    for pattern in PATTERNS:
        healthy = [draw(pattern, random, (100, 1)) for _ in range(tools)]
        tripled = [draw(pattern, random, (HEALTHY, 1), (50, 3)) for _ in range(tools)]
        rows.append([pattern])
        # Unmerged, it is there for comparison only, and so has fewer tools.
        for merge_within, count in ((None, tools), (0, tools // 4)):
            false = np.mean([bool(degradations(times, merge_within)) for _, times in healthy[:count]])
            counts = (
                faults_until(degradations(times, merge_within), faults) for faults, times in tripled[:count]
            )
            delays = delays_after(HEALTHY, counts)
            rows[-1] += [f"{false:.1%}", noticed(delays)]
            if merge_within is None and pattern != "slow storms":
                target(f"{pattern}: false alarms", false <= 0.12)
            if merge_within is None and pattern in QUICK_TO_NOTICE:
                target(f"{pattern}: delay", quantile(delays, 0.5) <= 16 and np.mean(delays <= 30) >= 0.9)
    table(["pattern", "false alarms", "tripled rate", "false alarms, `0s`", "tripled rate, `0s`"], rows)


def repairs(random, tools):
    def first(pattern, faults_in_all, factor):
        faults, times = draw(pattern, random, (faults_in_all, 1))
        downtimes = HOUR * random.lognormal(0, 1, len(times)) * np.where(times >= faults[HEALTHY], factor, 1)
        return faults_until(slow_repairs(times, downtimes), faults)

    rows = []
    for pattern in ("plain", "storms", "geometric"):
        false = np.mean([math.isfinite(first(pattern, 100, 1)) for _ in range(tools)])
        delays = delays_after(HEALTHY, (first(pattern, 100, 3) for _ in range(tools)))
        rows.append([pattern, f"{false:.1%}", noticed(delays)])
        target(f"repairs, {pattern}", false <= 0.12 and (pattern != "plain" or quantile(delays, 0.5) <= 12))
    table(["pattern", "false alarms", "tripled downtime"], rows)
    early, delays, alarms = [], [], 0
    for _ in range(lives := tools // 5):
        times = draw("plain", random, (1000, 1))[1]
        downtimes, firsts = HOUR * random.lognormal(0, 1, len(times)), incidents_at(times).firsts
        alarms += len(slow_repairs(times, downtimes))
        downtimes[HEALTHY : HEALTHY + 100] *= 3
        found = [one for one in slow_repairs(times, downtimes) if one.raised < times[HEALTHY + 100]]
        if found and found[0].raised >= times[HEALTHY]:
            ends = [firsts[min(one.stop, len(firsts) - 1)] - HEALTHY - 100 for one in found]
            early.append(ends[0] <= 0)
            delays += [ends[-1]] * (ends[-1] > 0)
    print(f"Repair alarm: a false one in {lives * 1000 / alarms:,.0f} failures. After 100 tripled repairs,")
    print(f"{np.mean(early):.1%} cleared too early; a median of {quantile(delays, 0.5)} failures to clear.\n")


def peers(random, tools):
    def alarmed(pattern, size, spread=0, phases=((140, 1),), within=100):
        found = []
        while len(found) < tools:
            paces = random.lognormal(0, spread, size)
            group = [draw(pattern, random, *((n, rate * pace) for n, rate in phases)) for pace in paces]
            each = worse_than_peers([incidents_at(times) for _, times in group])
            found += [
                faults_until(one, faults) <= within for one, (faults, _) in zip(each, group, strict=True)
            ]
        return np.mean(found)

    def delays(pattern, size, spread, past):
        found = []
        for _ in range(tools // 8):
            paces = random.lognormal(0, spread, size - 1)
            others = [draw(pattern, random, (int((past + 30) * pace), pace))[1] for pace in paces]
            faults, times = draw(pattern, random, (60, 3))
            group = [incidents_at(times, past * MTBF), *map(incidents_at, others)]
            found.append(faults_until(worse_than_peers(group)[0], faults + past * MTBF))
        return np.array(found)

    rows = []
    for name, pattern, size, spread in (
        ("ten peers", "plain", 11, 0),
        ("ten peers, storms", "storms", 11, 0),
        ("three peers", "plain", 4, 0),
        ("one peer", "plain", 2, 0),
        ("ten peers whose rates vary by 30%", "plain", 11, 0.3),
    ):
        false = alarmed(pattern, size, spread)
        old, new = (delays(pattern, size, spread, past) for past in (30, 0))
        rows.append([name, f"{false:.1%}", noticed(old), noticed(new)])
        target(f"peers: {name}", spread or false <= 0.07)
        target(
            f"peers: {name}: delay", name != "ten peers" or max(quantile(old, 0.5), quantile(new, 0.5)) <= 18
        )
    table(["group", "false alarms", "three times worse", "… when the peers are new too"], rows)
    together = alarmed("plain", 11, phases=((HEALTHY, 1), (90, 3)))
    print(f"Peer alarm: {together:.1%} are alarmed in 100 faults when all eleven triple their rate.\n")


def through_report(random, tools=100):
    """The command must give the very alarms that the tables were made from."""
    lines, expected = ["tool,time,state"], {}
    for number in range(tools):
        times = draw("storms", random, (HEALTHY, 1), (30, 3))[1]
        starts = START + times + HOUR * np.arange(len(times))
        lines.append(f"T{number},{START},PRD")
        lines += (f"T{number},{start},UDT\nT{number},{start + HOUR},PRD" for start in starts)
        expected[f"T{number}"] = [starts[np.searchsorted(times, one.raised)] for one in degradations(times)]
    command = [sys.executable, "-m", "e10agent", "report", "-", "--format", "json"]
    report = subprocess.run(
        command, input="\n".join(lines), capture_output=True, text=True, check=True
    ).stdout
    reported = {
        entity["tool"]: [parse_time(alarm["raised"], None) for alarm in entity["degradation_alarms"]]
        for entity in json.loads(report)["entities"]
    }
    target("`report` gives the same alarms", reported == expected)
    same = sum(reported[tool] == raised for tool, raised in expected.items())
    print(
        f"`report` on {tools} stormy tools: {sum(map(len, reported.values()))} alarms, {same} tools as above."
    )


def compare(random, tools):
    def draw_all(*phases, **options):
        return np.array([draw_gaps(random, *phases, **options) for _ in range(tools)])

    limit = np.quantile(cusum(draw_all((100, 1))).max(axis=1), 0.9)
    detectors = (first_alarm, repeated_e10_test, lambda histories: first_true(cusum(histories) > limit))
    names = ["this alarm", "E10's test, repeated", "CUSUM that knows both rates"]

    # As if the MTBF were 5 minutes and times were in whole minutes.
    tied = {"step": MTBF // 5}
    healthy = {
        "exponential gaps": {},
        "bursty gaps (Weibull 0.6)": {"shape": 0.6},
        "regular gaps (Weibull 1.5)": {"shape": 1.5},
        "tied gaps (whole minutes, MTBF 5 min)": tied,
    }
    rows = []
    for name, options in healthy.items():
        histories = draw_all((100, 1), **options)
        rows.append([name, *(f"{np.isfinite(detect(histories)).mean():.1%}" for detect in detectors)])
    table(["healthy tools alarmed in 100 failures", *names], rows)

    wear = [(1, 1 + step / 25) for step in range(1, 101)]
    changes = {
        "tripled rate": (HEALTHY, [(100, 3)], {}),
        "doubled rate": (HEALTHY, [(100, 2)], {}),
        "tenfold rate": (HEALTHY, [(30, 10)], {}),
        "wear-out (4% of the healthy rate more with each failure)": (HEALTHY, wear, {}),
        "tripled rate, tied gaps": (HEALTHY, [(100, 3)], tied),
        "gaps cut to a third, bursty": (HEALTHY, [(100, 3)], {"shape": 0.6}),
        "tripled rate after only 20 healthy failures": (20, [(100, 3)], {}),
        "tripled rate after 200 healthy failures": (200, [(40, 3)], {}),
    }
    rows = []
    for name, (before, phases, options) in changes.items():
        histories = draw_all((before, 1), *phases, **options)
        rows.append([name])
        for detect in detectors:
            delays = detect(histories) - before
            delays = delays[delays > 0]
            rows[-1].append(f"{count_text(quantile(delays, 0.5))}; {np.mean(delays <= 20):.0%}")
    table(["median failures to notice; noticed within 20", *names], rows)


def clearing(random, tools):
    rows, end = [], HEALTHY + 300
    for name, factor, shape in (
        ("tenfold", 10, 1),
        ("tripled", 3, 1),
        ("doubled", 2, 1),
        ("a third, bursty", 3, 0.6),
    ):
        flapped, delays = [], []
        for _ in range(tools):
            found = episodes(draw_gaps(random, (HEALTHY, 1), (300, factor), (200, 1), shape=shape))
            ends = [cleared or math.inf for raised, cleared in found if HEALTHY < raised <= end]
            if ends:
                flapped.append(ends[0] <= end)
                delays += [ends[-1] - end] * (ends[-1] > end)
        quantiles = (count_text(quantile(delays, share)) for share in (0.5, 0.9))
        rows.append([name, f"{np.mean(flapped):.1%}", *quantiles])
    table(["300 bad failures", "cleared too early", "healthy failures to clear: median", "90%"], rows)


def calibration(random, alarms_wanted):
    rows = []
    for setting in (50, 200, 1000, 10_000, 100_000):
        life = 1000 if setting <= 1000 else 5000
        tools = math.ceil(alarms_wanted * min(setting, 10_000) / life)
        found = [alarm for _ in range(tools) for alarm in episodes(draw_gaps(random, (life, 1)), setting)]
        lengths = [(cleared or life) - raised for raised, cleared in found]
        spacing = f"{tools * life / len(found):,.0f}" if found else "none"
        rows.append([f"{setting:,}", spacing, f"{len(found)}", f"{sum(lengths) / (tools * life):.1%}"])
    table(
        [
            "`false_alarm_every`",
            "failures per false alarm",
            "alarms counted",
            "share of failures with the alarm active",
        ],
        rows,
    )


def speed(random):
    fleet = [draw("plain", random, (500, 1))[1] for _ in range(200)]
    downtimes = HOUR * random.lognormal(0, 1, 500)
    for name, work in {
        "incidents": lambda: list(map(incidents_at, fleet)),
        "… and degradation": lambda: list(map(degradations, fleet)),
        "… and repairs": lambda: [slow_repairs(times, downtimes) for times in fleet],
        "… and peers": lambda: worse_than_peers(map(incidents_at, fleet)),
    }.items():
        start = time.process_time()
        work()
        print(f"{name}: {(time.process_time() - start) * 10:.1f} µs of CPU a failure")


PARTS = {
    "patterns": patterns,
    "repairs": lambda random, tools: repairs(random, tools // 2),
    "peers": peers,
    "rivals": lambda random, tools: compare(random, tools // 2),
    "clearing": lambda random, tools: clearing(random, tools // 8),
    "settings": lambda random, tools: calibration(random, tools // 20),
    "report": lambda random, _: through_report(random),
    "speed": lambda random, _: speed(random),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=2026)
    parser.add_argument("--tools", type=int, default=2000)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    options = parser.parse_args()
    for name in options.only:
        PARTS[name](np.random.default_rng(options.seed), options.tools)
    if missed:
        sys.exit(f"Targets missed: {'; '.join(missed)}")


if __name__ == "__main__":
    main()
