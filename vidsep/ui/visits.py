"""Which workspace a page belongs to, and for how long one outlives its pages.

A page's address names its workspace, so a reload finds it again. Streamlit has no hook for a tab
that closes, so a thread watches each workspace's pages.
"""

import secrets
import threading
import time

import streamlit as st

from vidsep.ui import host
from vidsep.ui.words import duration
from vidsep.ui.workspace import Workspace, remove_abandoned

_PARAMETER = "workspace"
_SECONDS_BETWEEN_CHECKS = 1.0
_OPEN: dict[str, "Visits"] = {}  # by token
_GUARD = threading.Lock()  # of _OPEN, and of each one's visitors


class Visits:
    """The pages of a new workspace. It closes once all have been away for `grace` seconds."""

    def __init__(self, visitor: host.Visitor, grace: float) -> None:
        self.workspace, self.token = Workspace(), secrets.token_urlsafe(16)
        self._last_seen = {visitor: time.monotonic()}
        _OPEN[self.token] = self
        self.watcher = threading.Thread(
            target=self._watch, args=(grace,), name="vidsep-tab", daemon=True
        )
        self.watcher.start()

    def admit(self, visitor: host.Visitor) -> bool:
        """False if it is too late."""
        with _GUARD:
            if admitted := self.token in _OPEN and self.workspace.is_open:
                self._last_seen[visitor] = time.monotonic()
            return admitted

    def _watch(self, grace: float) -> None:
        while self.token in _OPEN:
            time.sleep(_SECONDS_BETWEEN_CHECKS)
            with _GUARD:
                now = time.monotonic()
                for visitor, last_seen in list(self._last_seen.items()):
                    if visitor.is_connected():
                        self._last_seen[visitor] = now
                    elif now - last_seen > grace:
                        del self._last_seen[visitor]
                        self.workspace.let_go(visitor)
                        visitor.release()
                if not (self._last_seen and self.workspace.is_open):
                    del _OPEN[self.token]
        self.workspace.close()


def current() -> Workspace:
    """The workspace of the page whose script is running."""
    state = st.session_state
    if "visitor" not in state:
        state["visitor"] = host.Visitor()
    token = state.get("token") or st.query_params.get(_PARAMETER, "")
    visits = _OPEN.get(token)
    if visits is None or not visits.admit(state["visitor"]):
        remove_abandoned()
        visits = Visits(state["visitor"], host.seconds_to_reconnect())
        state["expired"] = bool(token)
    state.update(token=visits.token, workspace=visits.workspace)
    return visits.workspace


def put_in_address() -> None:
    """Call it on every run, because a change of page clears the address's query."""
    current()
    if st.query_params.get(_PARAMETER) != st.session_state["token"]:
        st.query_params[_PARAMETER] = st.session_state["token"]
    if st.session_state.pop("expired", False):
        st.toast(
            "Starting afresh: results are kept only while the app runs, and for "
            f"{duration(host.seconds_to_reconnect())} after their tab is closed.",
            duration="long",
        )
