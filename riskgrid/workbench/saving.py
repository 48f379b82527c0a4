"""Saving and closing a site, with the questions that these may need."""

from riskgrid.workbench.tab import Tab
from riskgrid.workbench.widgets import confirm


async def save(tab: Tab) -> bool:
    """Save, unless the user thinks better of it. Gives whether the files now hold the document."""
    session = tab.session
    if session.trial:
        choices = {"keep": tab.say("trial_keep_and_save")}
        if not await confirm(tab, tab.say("trial_open"), tab.say("trial_open_body"), choices):
            return False
    # What was agreed to is these files, and not one that changes while the question is open.
    agreed: list[str] = []
    while (files := session.look_outside()) not in ([], agreed):
        body = tab.say("overwrite_body", files=files)
        if not await confirm(tab, tab.say("overwrite_title"), body, {"yes": tab.say("overwrite")}):
            return False
        agreed = files
    session.save(overwrite=bool(files))
    return True


async def close_site(tab: Tab) -> None:
    """Go to the start screen. Unsaved work is there again when the site is next opened."""
    if tab.session.studies.running:
        tab.notify(tab.say("study_blocks_closing"))
        return
    if tab.session.document and tab.session.document.is_modified:
        choices = {"later": tab.say("close_unsaved"), "save": tab.say("close_save")}
        chosen = await confirm(tab, tab.say("close_title"), tab.say("close_body"), choices)
        if chosen is None or (chosen == "save" and not await save(tab)):
            return
    tab.session.open(None)
