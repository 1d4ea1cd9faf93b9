"""The frame around the two pages."""

from pathlib import Path

import streamlit as st

from vidsep.ui import evaluate_page, separate_page, visits

_HERE = Path(__file__).parent


def main() -> None:
    st.set_page_config(page_title="vidsep", page_icon=str(_HERE / "icon.svg"), layout="wide")
    st.logo(str(_HERE / "logo.svg"), size="large")
    st.html(_HERE / "style.css")
    pages = [
        st.Page(separate_page.show, title="Separate", icon=":material/movie:", default=True),
        st.Page(evaluate_page.show, title="Evaluate", icon=":material/rule:", url_path="evaluate"),
    ]
    page = st.navigation(pages, position="top")
    visits.put_in_address()
    page.run()
