"""Finds settings that are valid, but probably a mistake. `check` prints them, and the daemon logs them."""

from collections import defaultdict
from collections.abc import Iterator

from e10agent.config.base import Address, is_more_than_a_host
from e10agent.config.hints import nearest
from e10agent.config.model import Config
from e10agent.config.quoting import may_hold_a_secret, without_quotes


def warnings_of(config: Config) -> list[str]:
    checks = (_odd_hosts, _example_ids, _no_events, _shared_ports, _empty_groups)
    return [without_quotes(warning, may_hold_a_secret) for check in checks for warning in check(config)]


def _odd_hosts(config: Config) -> Iterator[str]:
    """This is only a warning, because the other sources still work."""
    for name, tool in config.tools.items():
        if tool.secs and is_more_than_a_host(tool.secs.host):
            yield f"The `host` of {name} must be a name or an address alone; `port` is a key of its own."


def _example_ids(config: Config) -> Iterator[str]:
    for name in dict.fromkeys(name for _, name in config.profile_uses()):
        if name and name not in config.profiles and config.profile(name).events:
            yield (
                f"The IDs in the ready profile {name} are examples. Unless they are your tool's, edit a copy "
                f"(e10-agent profiles {name} > {name}.yaml) and list it under `include`."
            )


def _no_events(config: Config) -> Iterator[str]:
    """A draft from `probe` has no events if the tool did not list any."""
    for name, tool in config.tools_in_service.items():
        if source := tool.hsms_source:
            profile = config.profile(source.profile)
            if not (profile.events or profile.alarms or profile.alarm_categories):
                yield (
                    f"{name} has no profile that lists `events` or `alarms`, so the agent ignores its "
                    "messages. Add the ID of the tool's state-change event to its profile, under `events`."
                )


def _shared_ports(config: Config) -> Iterator[str]:
    tools_at = defaultdict(list)
    for name, tool in config.tools_in_service.items():
        if tool.secs:
            tools_at[tool.secs.mode, Address(tool.secs.host, tool.secs.port)].append(name)
    for (_, address), (first, *others) in tools_at.items():
        if others:
            yield f"{first} and {others[0]} both have the SECS address {address}, but a port takes one link."


def _empty_groups(config: Config) -> Iterator[str]:
    used = {tool.group for tool in config.tools.values()}
    for name in config.groups:
        if name not in used:
            hint = nearest(name, sorted(used - {"", *config.groups}), "give its tools that `group`.")
            yield f"No tool is in the group {name!r}, so its settings have no effect; {hint}"
