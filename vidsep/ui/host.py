"""All that the app asks of the Streamlit server beyond drawing."""

from ipaddress import ip_address
from urllib.parse import urlsplit

import streamlit as st
from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

PATHS_ARE_OFF = "Paths are off, because other computers can reach this app."


def is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ip_address(host or "").is_loopback
    except ValueError:
        return False


def may_read_paths() -> bool:
    """Whether the visitor must be at this computer. With no address, Streamlit listens on all."""
    # Another name in the request means a proxy, or a web page that pointed its own name here.
    asked_for = st.context.headers.get("Host", "localhost")
    try:
        name = urlsplit(f"//{asked_for}").hostname
    except ValueError:
        return False
    return is_loopback(st.get_option("server.address")) and is_loopback(name)


class Visitor:
    """The page whose script is running. A reload makes a new one. Any thread may use it."""

    def __init__(self) -> None:
        context = get_script_run_ctx()
        assert context is not None
        self._server, self._session = runtime.get_instance(), context.session_id

    def is_connected(self) -> bool:
        return self._server.is_active_session(self._session)

    def release(self) -> None:
        """Free the page's videos and uploads, which Streamlit keeps when it forgets a session."""
        self._server.uploaded_file_mgr.remove_session_files(self._session)
        self._server.media_file_mgr.clear_session_refs(self._session)
        for _ in range(2):  # the first sweep only marks a download
            self._server.media_file_mgr.remove_orphaned_files()


def seconds_to_reconnect() -> float:
    """For how long Streamlit lets a tab that lost its connection come back."""
    return st.get_option("server.disconnectedSessionTTL")


def forget_uploads() -> None:
    """Free the memory of this tab's uploads, which Streamlit would hold until the tab is gone."""
    if context := get_script_run_ctx():
        context.uploaded_file_mgr.remove_session_files(context.session_id)
