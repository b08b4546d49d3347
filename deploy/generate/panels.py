"""Grafana's JSON for the few kinds of panel and variable that the dashboards use."""

from collections.abc import Iterator
from itertools import count
from string import ascii_uppercase
from typing import Any, NamedTuple

Json = dict[str, Any]
# A value's text and colour.
Words = dict[int, tuple[str, str]]

HOURS, SHARE, TIMES, SCORE = "suffix: h", "percentunit", "suffix:×", "short"
_DECIMALS = {HOURS: 1, SHARE: 1, TIMES: 1, SCORE: 2}
_SOURCE = {"type": "prometheus", "uid": "${datasource}"}
_GRID_WIDTH = 24
_LABELS = (
    "instance",
    "source",
    "group",
    "tool",
    "module",
    "flow",
    "alarm",
    "reason",
    "substate",
    "state",
    "measurement",
)
# In pixels. Grafana shares what is left among the other columns, and cuts off what does not fit.
_LEAST_WIDTHS = {
    "State": 180,
    "state": 180,
    "reason": 170,
    "alarm": 145,
    "substate": 120,
    "Since": 105,
    "Trend": 120,
    "instance": 150,
}
# Shows `supplier_delay` as "supplier delay".
_SPOKEN = {"type": "regex", "options": {"pattern": "/^([a-z]+)_([a-z]+)$/", "result": {"text": "$1 $2"}}}
_TOOL_LINK = "/d/e10-tool?var-tool=${__value.raw:percentencode}&${datasource:queryparam}&${window:queryparam}"


class Query(NamedTuple):
    name: str
    expression: str
    unit: str = "none"
    words: Words | None = None
    # The colour of the values that are not in `words`.
    colour: str = "text"


def chosen(label: str) -> str:
    """Matches the variable of the same name. In a raw string, quotes and backslashes in a name stay text."""
    return f"{label}=~`${{{label}:regex}}`"


def variable(label: str, metric: str, *matchers: str, default: str = "", several: bool = False) -> Json:
    # A backtick would end the raw string in `chosen`, so names with one are not offered.
    selector = ", ".join((*matchers, f'{label}!~".*`.*"'))
    made: Json = {
        "name": label,
        "label": label.capitalize(),
        "type": "query",
        "datasource": _SOURCE,
        "query": f"label_values({metric}{{{selector}}}, {label})",
        "refresh": 2,
        "sort": 1,
    }
    if several:
        everything = {"text": ["All"], "value": ["$__all"]}
        return made | {"multi": True, "includeAll": True, "allValue": ".*", "current": everything}
    return made | {"current": {"text": default, "value": default} if default else {}}


def row(title: str, *panels: Json) -> Json:
    """Return a collapsed row, for panels that have data only for some tools."""
    size = {"w": _GRID_WIDTH, "h": 1}
    return {"type": "row", "title": title, "collapsed": True, "gridPos": size, "panels": list(panels)}


def stat(query: Query, about: str = "", width: int = 4, height: int = 3) -> Json:
    options = {"graphMode": "none", "colorMode": "value", "reduceOptions": {"calcs": ["lastNotNull"]}}
    panel = _panel("stat", query.name, about, width, height, [query], options, instant=True)
    panel["fieldConfig"]["defaults"] |= {"noValue": "–"} | colour(query.colour)
    return panel


def graph(
    title: str,
    *queries: Query,
    about: str = "",
    width: int = 12,
    styles: dict[str, Json] | None = None,
    stacked: bool = False,
) -> Json:
    """`styles` gives field properties by series name."""
    panel = _panel("timeseries", title, about, width, 8, list(queries), {"tooltip": {"mode": "multi"}})
    custom: Json = {"showPoints": "never"} | ({} if queries[0].unit == SHARE else {"axisSoftMin": 0})
    if stacked:
        custom |= {
            "stacking": {"mode": "normal"},
            "fillOpacity": 85,
            "lineWidth": 0,
            "lineInterpolation": "stepAfter",
        }
    panel["fieldConfig"]["defaults"]["custom"] = custom
    panel["fieldConfig"]["overrides"] = [_override(name, style) for name, style in (styles or {}).items()]
    return panel


def colour(name: str) -> Json:
    return {"color": {"mode": "fixed", "fixedColor": name}}


def timeline(title: str, *queries: Query, about: str = "", height: int = 7) -> Json:
    options = {"mergeValues": True, "showValue": "auto", "legend": {"showLegend": False}}
    panel = _panel("state-timeline", title, about, _GRID_WIDTH, height, list(queries), options)
    # With Grafana's default of thresholds, a timeline would ignore the words.
    panel["fieldConfig"]["defaults"] |= colour("gray")
    return panel


def table(
    title: str,
    *columns: Query,
    about: str = "",
    width: int = 24,
    height: int = 8,
    sort: str = "",
    descending: bool = True,
    empty: str = "No data",
) -> Json:
    """A column for each query. All must give the same labels, which make the rows."""
    options = {"sortBy": [{"displayName": sort, "desc": descending}]} if sort else {}
    panel = _panel("table", title, about, width, height, list(columns), options, instant=True)
    for target in panel["targets"]:
        target["format"] = "table"
        del target["legendFormat"]
    names = {f"Value #{ref}": column.name for ref, column in zip(ascii_uppercase, columns, strict=False)}
    # With a single query, Grafana calls the column "Value", with no letter.
    names = {"Value": columns[0].name} | names
    order = {name: place for place, name in enumerate((*_LABELS, "window", "version", *names))}
    organize = {"excludeByName": {"Time": True}, "indexByName": order, "renameByName": names}
    panel["transformations"] = [{"id": "merge", "options": {}}, {"id": "organize", "options": organize}]
    coloured = {"custom.cellOptions": {"type": "color-text"}}
    overrides = [
        _override(c.name, _display(c) | {"noValue": "–"} | (coloured | colour(c.colour) if c.words else {}))
        for c in columns
    ]
    # Align words left, although the value behind them is a number.
    overrides += [_override(c.name, {"custom.align": "left"}) for c in columns if c.words]
    labels = {"id": "byType", "options": "string"}
    overrides += [
        {"matcher": labels, "properties": [{"id": "noValue", "value": "–"}]},
        *(_override(name, {"mappings": [_SPOKEN]}) for name in ("state", "substate")),
        _override("tool", {"links": [{"title": "Open the tool", "url": _TOOL_LINK}]}),
        *(_override(name, {"custom.minWidth": pixels}) for name, pixels in _LEAST_WIDTHS.items()),
    ]
    panel["fieldConfig"] = {
        "defaults": {"noValue": empty, "custom": {"minWidth": 70}},
        "overrides": overrides,
    }
    return panel


def pareto(size: Query, failures: Query, share: Query, width: int, height: int) -> Json:
    about = (
        "Over the longest rolling window, whichever is chosen above. A tool or module has its `top_reasons` "
        "here. Share is of all their unscheduled downtime."
    )
    panel = table(
        "Pareto of unscheduled downtime", size, failures, share, about=about, width=width, height=height
    )
    running = {"mode": "cumulativeFunctions", "cumulative": {"field": share.name, "reducer": "sum"}}
    panel["transformations"] += [
        {"id": "sortBy", "options": {"sort": [{"field": size.name, "desc": True}]}},
        {"id": "calculateField", "options": running | {"alias": "Cumulative"}},
    ]
    bar = {"custom.cellOptions": {"type": "gauge", "mode": "basic", "valueDisplayMode": "text"}}
    panel["fieldConfig"]["overrides"] += [
        _override(
            size.name, bar | colour(size.colour) | {"custom.minWidth": 170, "min": 0, "fieldMinMax": True}
        ),
        _override("Cumulative", _display(share)),
    ]
    return panel


def dashboard(name: str, title: str, variables: list[Json], panels: list[Json], span: str = "30d") -> Json:
    source = {"name": "datasource", "label": "Data source", "type": "datasource", "query": "prometheus"}
    return {
        "uid": f"e10-{name}",
        "title": title,
        "tags": ["e10"],
        "schemaVersion": 39,
        "graphTooltip": 1,
        "refresh": "1m",
        "time": {"from": f"now-{span}", "to": "now"},
        "links": [{"type": "dashboards", "tags": ["e10"], "keepTime": True}],
        "templating": {"list": [source, *variables]},
        "panels": list(_laid_out(panels, count(1))),
    }


def _laid_out(panels: list[Json], ids: Iterator[int], top: int = 0) -> Iterator[Json]:
    """Place the panels from left to right, and then in the next row."""
    x, y, bottom = 0, top, top
    for panel in panels:
        size = panel["gridPos"]
        if x + size["w"] > _GRID_WIDTH:
            x, y = 0, bottom
        placed = {"id": next(ids)} | panel | {"gridPos": size | {"x": x, "y": y}}
        if "panels" in panel:
            placed["panels"] = list(_laid_out(panel["panels"], ids, y + 1))
        yield placed
        x, bottom = x + size["w"], max(bottom, y + size["h"])


def _panel(
    kind: str,
    title: str,
    about: str,
    width: int,
    height: int,
    queries: list[Query],
    options: Json,
    instant: bool = False,
) -> Json:
    targets = [
        {
            "refId": ref,
            "expr": query.expression,
            "legendFormat": query.name,
            "instant": instant,
            "range": not instant,
        }
        for ref, query in zip(ascii_uppercase, queries, strict=False)
    ]
    return {
        "type": kind,
        "title": title,
        "description": about,
        "gridPos": {"w": width, "h": height},
        "datasource": _SOURCE,
        "targets": targets,
        "options": options,
        "fieldConfig": {"defaults": _display(queries[0]), "overrides": []},
    }


def _display(query: Query) -> Json:
    display: Json = {"unit": query.unit}
    if query.unit in _DECIMALS:
        display["decimals"] = _DECIMALS[query.unit]
    if query.words:
        words = {str(value): {"text": text, "color": color} for value, (text, color) in query.words.items()}
        display["mappings"] = [{"type": "value", "options": words}]
    return display


def _override(field: str, properties: Json) -> Json:
    return {
        "matcher": {"id": "byName", "options": field},
        "properties": [{"id": name, "value": value} for name, value in properties.items()],
    }
