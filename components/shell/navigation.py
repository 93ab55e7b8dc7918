"""Finding the pages, and laying out the one that the address names."""

import pkgutil
from functools import cache
from importlib import import_module
from typing import Any

from dash import Input, Output, callback, html

from fracepi.errors import InputError

from .. import pages
from ..kit import Page, Visit, href, page_frame
from ..kit.state import SESSION

CONTENT = "content"
_MENU_ORDER = ("/", "/compare", "/uncertainty", "/fit", "/reproduction", "/methods", "/model", "/learn")


@cache
def find_pages() -> dict[str, Page]:
    """Every page by the name of its module, in the order of the menu."""
    names = (module.name for module in pkgutil.iter_modules(pages.__path__))
    modules = {name: import_module(f".{name}", pages.__name__) for name in names}
    found = {name: module.PAGE for name, module in modules.items() if hasattr(module, "PAGE")}
    order = [*_MENU_ORDER, *sorted(page.path for page in found.values())]
    return dict(sorted(found.items(), key=lambda item: order.index(item[1].path)))


def _dead_end(title: str, cause: str) -> Any:
    return page_frame(title, cause, html.A("Go to Explore", href=href("/")))


@callback(Output(CONTENT, "children"), Input(SESSION, "visit"), prevent_initial_call=True)
def lay_out(visit: dict[str, Any]) -> Any:
    page = find_pages().get(visit["page"])
    if page is None:
        return _dead_end("No such page", "Nothing is at this address. Your scenario is as you left it.")
    try:
        content = page.layout(
            Visit(visit["query"], visit["scenario"], visit["settings"], visit["saved"], visit["capacity"])
        )
    except InputError as error:
        content = _dead_end(page.title, str(error))
    # A new id makes Dash mount the page afresh, not patch the last one into it.
    return html.Div(content, id=f"visit-{visit['ticket']}")
