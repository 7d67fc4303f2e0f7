"""Taking in the sites' summaries."""

import streamlit as st

from ssroc.io.formats.limits import MAX_COUNTED_PATIENTS
from ssroc.stats.errors import InputError
from ssroc.stats.sites.agreement import common_rule
from ssroc.stats.sites.summary import Summary
from ssroc.ui.data.typed_table import cell_inputs
from ssroc.ui.display import caption, say
from ssroc.ui.server.lifetime import drop_upload_buffers
from ssroc.ui.session import Visit
from ssroc.workflow.sites import example_summaries, read_summary, table_summary
from ssroc.workflow.study import File

_UPLOADS, _REFUSALS = "summaries taken", "summaries refused"


def add(visit: Visit, summary: Summary) -> None:
    """Raises InputError if it does not fit the others. The example makes way for any other site."""
    is_example = bool(visit.sites) and visit.sites[0].is_simulated and visit.sites[0] in example_summaries()
    sites = (*(() if is_example else visit.sites), summary)
    common_rule(sites)
    visit.sites = sites


def gather_summaries(visit: Visit) -> None:
    st.header("Pool the sites")
    key = f"summaries.{st.session_state.setdefault(_UPLOADS, 0)}"
    st.file_uploader(
        "Summaries from the sites",
        accept_multiple_files=True,
        max_upload_size=1,
        key=key,
        on_change=_receive,
        args=(visit, key),
    )
    tell_refusals(is_above=False)
    with st.container(gap=None, key="sites"):
        for index, site in enumerate(visit.sites):
            with st.container(horizontal=True, vertical_alignment="center", wrap=False):
                st.button(
                    "Remove",
                    f"remove.site.{index}",
                    on_click=_remove,
                    args=(visit, site.key),
                    type="tertiary",
                )
                say(site.site)
    if len(visit.sites) == 1:
        caption("Add another site to see them pooled.")
    _typed_table(visit)
    if not visit.sites:
        st.button(
            "Try six simulated hospitals", on_click=lambda: setattr(visit, "sites", example_summaries())
        )


def _remove(visit: Visit, key: str) -> None:
    visit.sites = tuple(site for site in visit.sites if site.key != key)


def _receive(visit: Visit, key: str) -> None:
    st.session_state[_UPLOADS] += 1  # which empties the box
    refusals, was_pooled = [], len(visit.sites) > 1
    for upload in st.session_state.get(key) or ():
        try:
            add(visit, read_summary(File(upload.name, upload.getvalue())))
        except InputError as error:
            refusals.append(str(error))
        drop_upload_buffers(upload.file_id)
    st.session_state[_REFUSALS] = {len(visit.sites) > 1 and not was_pooled: refusals}


def tell_refusals(*, is_above: bool) -> None:
    """Where the visitor is looking: an answer that has just appeared pushes the box out of sight."""
    for refusal in st.session_state.get(_REFUSALS, {}).pop(is_above, ()):
        say(refusal, "error", "Not added.")


def _typed_table(visit: Visit) -> None:
    with (
        st.expander("A site has only a 2 by 2 table"),
        st.form(f"site table.{len(visit.sites)}", border=False),
    ):
        name, cells = st.text_input("Name of that site"), cell_inputs()
        totals = st.container(horizontal=True, wrap=False)
        size = totals.number_input("Patients in its cohort", 1, MAX_COUNTED_PATIENTS, None)
        flagged = totals.number_input("Of those, flagged", 1, MAX_COUNTED_PATIENTS, None)
        caption(
            "The charts must be random within each row. Without the totals, the site has only PPV and NPV."
        )
        if st.form_submit_button("Add this table"):
            real = [site for site in visit.sites if not site.is_simulated]
            try:
                add(
                    visit,
                    table_summary(name, cells, size, flagged, common_rule(real).algorithm if real else ""),
                )
            except InputError as error:
                say(str(error), "error")
            else:
                st.rerun()
