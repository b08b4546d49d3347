"""Print a document as one HTML file that has no script and fetches nothing."""

from jinja2 import Template

from e10agent.outputs.document.model import Document
from e10agent.outputs.templating import new_environment


def as_page(document: Document) -> str:
    return page_file(new_environment().get_template("document.html"), document=document)


def page_file(template: Template, **context: object) -> str:
    """Render the template as ASCII, which stays correct in any encoding that a shell's `>` may write."""
    return template.render(context).encode("ascii", "xmlcharrefreplace").decode()
