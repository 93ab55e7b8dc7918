"""The progress of long work."""

from dash.development.base_component import Component

from .browser import browser_component


def job_panel(id: str, job: str | None = None) -> Component:
    """Follows the job whose id is in its property `job`, with a progress bar, Cancel and any failure.

    `finished` becomes that id when the result is ready, and `running` says whether it is still at work.
    """
    return browser_component("JobPanel", id=id, job=job, finished=None, running=False)
