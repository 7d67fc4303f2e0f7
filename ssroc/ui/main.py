"""The script that Streamlit runs on every change: frame, sidebar, then the page."""

import streamlit as st

from ssroc.paths import ASSETS
from ssroc.present.markup import templates
from ssroc.stats.errors import OUT_OF_MEMORY
from ssroc.ui.controls import keep_focus
from ssroc.ui.data.questions import ask_dilemma
from ssroc.ui.display import say
from ssroc.ui.how_it_works import talk_sidebar
from ssroc.ui.navigation import go_to, page, pages_for
from ssroc.ui.persistence import tell_trouble
from ssroc.ui.server.logs import log_without_data
from ssroc.ui.session import arrive, begin, has_visit
from ssroc.ui.sidebar import sidebar
from ssroc.workflow.progress import outstanding

try:
    is_arriving, visit = not has_visit(), arrive()
    current = st.navigation(pages_for(visit), position="top")
    st.set_page_config(f"{current.title} · ssroc", str(ASSETS / "icon.svg"), "wide")
    st.logo(str(ASSETS / "logo.svg"), size="large", icon_image=str(ASSETS / "icon.svg"))
    styles = templates().get_template("shared.css").render() + (ASSETS / "style.css").read_text(
        encoding="utf-8"
    )
    st.html(f"<style>{styles}</style>")
    visit.page = current.url_path
    begin(is_reading=(is_review := current.url_path == page("review").url_path))
    keep_focus()
    if is_arriving and not current.url_path and outstanding(visit.validation):
        go_to("review")
    if current.url_path == page("how_it_works").url_path:
        talk_sidebar(visit)
    else:
        sidebar(
            visit,
            has_settings=current.url_path
            not in (page(name).url_path for name in ("review", "phenotypes", "plan")),
        )
        with st.container():
            tell_trouble(visit)
        if visit.dilemma:
            st.title(current.title)
            ask_dilemma(visit, visit.dilemma)
            st.stop()
    current.run()
except MemoryError:
    say(OUT_OF_MEMORY, "error")
except Exception as error:
    log_without_data(error)
    say(
        "Something went wrong on our side. Your data are still loaded: change a setting or open another "
        "page.",
        "error",
    )
