"""The Jinja2 environment of all pages. It escapes users' text, and has the number formats as filters."""

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from e10agent import __version__
from e10agent.outputs.document import formats, model
from e10agent.outputs.document.charts import svg
from e10agent.text import counted, listed, printable

_FILTERS = (
    *(formats.number, formats.percent, formats.confidence_level, formats.hours, formats.in_hours),
    *(formats.rough_duration, formats.hours_and_minutes, formats.local_time, formats.without_fractions),
    *(formats.in_words, formats.shortened, listed, counted),
)


def new_environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("e10agent.outputs"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters |= {function.__name__: function for function in _FILTERS}
    environment.filters["svg"] = lambda chart: Markup(svg(chart))
    environment.tests["instance"] = isinstance
    environment.globals |= {"model": model, "bounds": formats.bounds, "version": __version__}
    return environment
