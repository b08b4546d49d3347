"""The simulated fab: its tools, how each of them fails, and the config that watches them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from e10agent.demo import dialect

HISTORY_DAYS = 180
HOURS_PER_CYCLE = 0.05
DEGRADING_TOOL = "ETCH03"
BURSTY_TOOL, SLOWLY_REPAIRED_TOOL, WORSE_THAN_PEERS_TOOL = "CMP01", "CMP02", "CMP03"
CLUSTER_TOOL = "CT01"
# The platform and the transfer module. No wafer moves while one of them is down.
VITAL_MODULES = ("", "TM")
# This tool has no interface, only a stack light.
LAMP_TOOL = "SAW01"
SECS_TOOLS = ("ETCH01", DEGRADING_TOOL)

_ETCH_FAULTS = {
    "RF reflected power": 4,
    "Helium backside leak": 3,
    "Wafer transfer timeout": 2,
    "MFC drift": 1,
}
_CVD_FAULTS = {"Particles over limit": 5, "Heater zone fault": 2, "Throttle valve stuck": 2, "Pump trip": 1}
_CMP_FAULTS = {"Slurry flow low": 3, "Wafer slip": 2, "Pad conditioner stall": 1}
_HANDLER_FAULTS = {"Slit valve timeout": 2, "Wafer sensor fault": 1}


@dataclass(frozen=True)
class Machine:
    tool: str
    module: str
    seed: int
    faults: dict[str, int]
    # The productive hours between failures, as a function of the day.
    mtbf: Callable[[float], float]
    # The Weibull shape. Above 1, the machine wears out between one PM or repair and the next.
    shape: float = 1
    pm_every_days: float = 14
    repair_hours: float = 2.5
    # The fault that becomes the most frequent as the machine degrades, and the day on which that starts.
    decline: tuple[str, float] | None = None
    # The share of its faults that trip again and again, minutes after each restart.
    storms: float = 0
    # The day from which its repairs take four times as long.
    slow_repairs_from: float = math.inf
    installed_day: int = 0
    # A measurement's name, mean and standard deviation.
    measures: tuple[str, float, float] | None = None


def _steady(hours: float) -> Callable[[float], float]:
    return lambda day: hours


_DECLINE_DAY = 150

MACHINES = (
    Machine("ETCH01", "", 30, _ETCH_FAULTS, _steady(70), measures=("etch_depth_nm", 500, 3)),
    Machine("ETCH02", "", 2, _ETCH_FAULTS, lambda day: 12 + day * 0.7, measures=("etch_depth_nm", 502, 4.5)),
    Machine(
        DEGRADING_TOOL,
        "",
        3,
        _ETCH_FAULTS,
        lambda day: 60 if day < _DECLINE_DAY else 11,
        decline=("Helium backside leak", _DECLINE_DAY),
        measures=("etch_depth_nm", 500, 2.8),
    ),
    Machine("ETCH04", "", 33, _ETCH_FAULTS, _steady(90), measures=("etch_depth_nm", 499, 3.5)),
    *(
        Machine(name, "", seed, _CVD_FAULTS, _steady(mtbf), 3, 14, 12, measures=("thickness_nm", 200, spread))
        for name, seed, mtbf, spread in (
            ("CVD01", 5, 150, 1.2),
            ("CVD02", 6, 160, 1.6),
            ("CVD03", 7, 145, 2.2),
        )
    ),
    Machine(BURSTY_TOOL, "", 50, _CMP_FAULTS, _steady(70), storms=0.25),
    Machine(SLOWLY_REPAIRED_TOOL, "", 41, _CMP_FAULTS, _steady(60), slow_repairs_from=125),
    Machine(WORSE_THAN_PEERS_TOOL, "", 43, _CMP_FAULTS, _steady(16), installed_day=155),
    Machine(LAMP_TOOL, "", 61, {"Red lamp": 1}, _steady(120), repair_hours=0.8),
    *(
        Machine(CLUSTER_TOOL, name, 10 + n, _ETCH_FAULTS, _steady(110))
        for n, name in enumerate(("PM1", "PM2", "PM3"))
    ),
    *(
        Machine(CLUSTER_TOOL, name, 31 + n, _HANDLER_FAULTS, _steady(400), pm_every_days=60)
        for n, name in enumerate(("", "LL1", "LL2", "TM"))
    ),
)


def config_of(listen: str, secs_ports: dict[str, int], broker_port: int | None) -> dict[str, Any]:
    """Return the demo's config, ready to be written as YAML."""
    tools: dict[str, dict[str, Any]] = {
        machine.tool: {"group": machine.tool.rstrip("0123456789").lower()} for machine in MACHINES
    }
    tools[CLUSTER_TOOL] = {
        "group": "cluster",
        "key_group": [["LL1", "LL2"], "TM"],
        "flows": {"oxide": [["PM1", "PM2"], "PM3"], "nitride": ["PM1"]},
    }
    for tool, port in secs_ports.items():
        tools[tool]["secs"] = {"host": "127.0.0.1", "port": port, "profile": "arams"}
    ideal_cycle = f"{HOURS_PER_CYCLE * 3600 * 0.9:g}s"
    config: dict[str, Any] = {
        "database": "e10.db",
        "listen": listen,
        "shifts": {"early": "06:00", "late": "14:00", "night": "22:00"},
        "down_too_long": "12h",
        "groups": {
            "etch": {
                "targets": {"mtbf": "50h", "mttr": "4h", "uptime": 0.9},
                "ideal_cycle_time": ideal_cycle,
                "spec_limits": {"etch_depth_nm": {"lower": 485, "upper": 515}},
            },
            "cmp": {"down_too_long": "24h"},
            "cvd": {
                "down_too_long": "30h",
                "targets": {"mtbf": "120h", "uptime": 0.88},
                "ideal_cycle_time": ideal_cycle,
                "spec_limits": {"thickness_nm": {"lower": 193, "upper": 207}},
            },
        },
        "tools": tools,
        "profiles": {"arams": dialect.PROFILE},
    }
    if broker_port:
        topics = [
            "e10/{tool}",
            "e10/{tool}/{module}",
            {"topic": "lamps/{tool}/{tag}", "profile": "stack-light"},
        ]
        config["mqtt"] = [{"name": "demo-broker", "port": broker_port, "protocol": "3.1.1", "topics": topics}]
    return config
