"""What a page last drew, which another tab or a job may since have replaced.

Until the page is drawn again its downloads give the files that it shows, and a click that was aimed
at something that has gone does nothing.
"""

import streamlit as st

from vidsep.ui.workspace import Workspace

_DRAWN, _OUTDATED = "drawn", "outdated"


def tell_of_other_tabs(workspace: Workspace) -> None:
    """Call it before this run has changed anything."""
    state = st.session_state
    remembered = state.get("remembered", {})
    has_other_settings = any(workspace.fields.get(key) != it for key, it in remembered.items())
    state[_OUTDATED] = has_other_settings or state.get(_DRAWN) not in (None, _outline(workspace))
    if state[_OUTDATED]:
        st.toast(
            "Another tab changed this workspace. This page has now caught up.", duration="long"
        )


def renew(workspace: Workspace) -> None:
    """Note that the present clip and results are about to be drawn."""
    state = st.session_state
    state[_DRAWN] = _outline(workspace)
    workspace.hold(state["visitor"])


def forget() -> None:
    """Call it when this page itself changes the clip."""
    st.session_state.pop(_DRAWN, None)


def outdate() -> None:
    """Call it before this page itself takes a new result."""
    forget()
    st.session_state[_OUTDATED] = True


def was_outdated() -> bool:
    """Whether the click that began this run was on a page that showed something else."""
    return st.session_state[_OUTDATED]


def _outline(workspace: Workspace) -> tuple[object, ...]:
    results = workspace.run, workspace.batch
    return workspace.clip.source, *(result.folder if result else None for result in results)
