"""Serves docs/tasks/runbooks.md, so that an alert's link works in a fab with no internet access."""

import posixpath
import re
from functools import cache

from aiohttp import web

from e10agent.outputs.templating import new_environment
from e10agent.shipped import shipped

_PAGE = """\
{% extends "base.html" %}
{% block title %}Runbooks{% endblock %}
{% block body %}
<main style="max-width: 52em"><p><a href="./">Status page</a></p>{{ text | safe }}</main>
{% endblock %}
"""


async def runbooks(request: web.Request) -> web.Response:
    """What to do about each alert."""
    return web.Response(text=_page(), content_type="text/html")


@cache
def _page() -> str:
    # Imported here, to keep it out of the daemon's start.
    from markdown_it import MarkdownIt

    text = shipped("docs/tasks/runbooks.md").read_text(encoding="utf-8")
    # The manual's other pages are not served, so they are named instead of linked.
    text = re.sub(r"\[([^\]]+)\]\((?!#)([^)#]+)[^)]*\)", _named, text)
    html = re.sub(
        r"<h2>(\w+)</h2>",
        lambda heading: f'<h2 class="part" id="{heading[1].lower()}">{heading[1]}</h2>',
        MarkdownIt().render(text),
    )
    return new_environment().from_string(_PAGE).render(text=html)


def _named(link: re.Match[str]) -> str:
    words, path = link[1], posixpath.normpath(f"docs/tasks/{link[2]}")
    return f"`{path}`" if path.endswith(words) else f"{words} (`{path}`)"
