"""Taking in the sites' summaries."""

from dataclasses import replace

import streamlit as st

from ssroc.io.formats.limits import MAX_COUNTED_PATIENTS
from ssroc.stats.errors import InputError
from ssroc.stats.sites.agreement import common_rule
from ssroc.stats.sites.summary import Summary, name_key
from ssroc.ui.data.typed_table import cell_inputs
from ssroc.ui.display import caption, say
from ssroc.ui.server.lifetime import drop_upload_buffers
from ssroc.ui.session import Visit
from ssroc.workflow.sites import (
    SiteTable,
    example_summaries,
    read_summary,
    table_summary,
    with_own_site,
    with_summary,
)
from ssroc.workflow.study import File

_UPLOADS, _REFUSALS, _REPLACED, _EDITED = (
    "summaries taken",
    "summaries refused",
    "summaries replaced",
    "table edited",
)


def sites_to_pool(visit: Visit) -> tuple[Summary, ...]:
    return with_own_site(visit.sites, visit.validation)[0]


def _add(visit: Visit, summary: Summary) -> None:
    """Raises InputError if it does not fit the others."""
    earlier = sites_to_pool(visit)
    with_summary(earlier, summary)
    sites = with_summary(visit.sites, summary)
    if any(site.key == summary.key for site in earlier):
        st.session_state.setdefault(_REPLACED, []).append(summary.site)
        _remove(visit, summary.key)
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
    for name in st.session_state.pop(_REPLACED, ()):
        say(f"The new summary of “{name}” has replaced the earlier one.", "note")
    sites = sites_to_pool(visit)
    with st.container(gap=None, key="sites"):
        for index, site in enumerate(sites):
            with st.container(horizontal=True, vertical_alignment="center", wrap=False):
                st.button(
                    "Remove",
                    f"remove.site.{index}",
                    on_click=_remove,
                    args=(visit, site.key),
                    type="tertiary",
                )
                if site.key in visit.site_tables and not _is_own(visit, site.key):
                    st.button(
                        "Edit",
                        f"edit.site.{index}",
                        on_click=st.session_state.update,
                        args=({_EDITED: site},),
                        type="tertiary",
                    )
                say(site.site + (" (this study, as it now stands)" if _is_own(visit, site.key) else ""))
    if len(sites) == 1:
        caption("Add another site to see them pooled.")
    _typed_table(visit, sites)
    if not sites:
        st.button(
            "Try six simulated hospitals", on_click=lambda: setattr(visit, "sites", example_summaries())
        )


def _is_own(visit: Visit, key: str) -> bool:
    return visit.study.site.is_pooled and name_key(visit.study.site.name) == key


def _remove(visit: Visit, key: str) -> None:
    if _is_own(visit, key):
        visit.edit(site=replace(visit.study.site, is_pooled=False))
    visit.sites = tuple(site for site in visit.sites if site.key != key)
    visit.site_tables.pop(key, None)


def _receive(visit: Visit, key: str) -> None:
    st.session_state[_UPLOADS] += 1  # which empties the box
    refusals, taken, was_pooled = [], list[Summary](), len(sites_to_pool(visit)) > 1
    for upload in st.session_state.get(key) or ():
        try:
            summary = read_summary(File(upload.name, upload.getvalue()))
            common_rule([*taken, summary])  # of two that come together, neither is the later
            _add(visit, summary)
            taken.append(summary)
        except InputError as error:
            refusals.append(str(error))
        drop_upload_buffers(upload.file_id)
    st.session_state[_REFUSALS] = {len(sites_to_pool(visit)) > 1 and not was_pooled: refusals}


def tell_refusals(*, is_above: bool) -> None:
    """Where the visitor is looking: an answer that has just appeared pushes the box out of sight."""
    for refusal in st.session_state.get(_REFUSALS, {}).pop(is_above, ()):
        say(refusal, "error", "Not added.")


def _typed_table(visit: Visit, sites: tuple[Summary, ...]) -> None:
    edited = old if (old := st.session_state.get(_EDITED)) in sites and old.key in visit.site_tables else None
    typed = visit.site_tables[edited.key] if edited else SiteTable()
    with (
        st.expander("Edit that site’s table" if edited else "A site has only a 2 by 2 table", bool(edited)),
        st.form(f"site table.{hash(repr((typed, visit.site_tables)))}", border=False),
    ):
        name, cells = st.text_input("Name of that site", typed.site), cell_inputs(typed.cells)
        totals = st.container(horizontal=True, wrap=False)
        size = totals.number_input("Patients in its cohort", 1, MAX_COUNTED_PATIENTS, typed.size)
        flagged = totals.number_input("Of those, flagged", 1, MAX_COUNTED_PATIENTS, typed.flagged)
        caption(
            "The charts must be random within each row. Without the totals, the site has only PPV and NPV."
        )
        if not st.form_submit_button("Use these changes" if edited else "Add this table"):
            return
        typed, real = SiteTable(name, cells, size, flagged), [site for site in sites if not site.is_simulated]
        try:
            summary = table_summary(*typed, common_rule(real).algorithm if real else "")
            if any(site.key == summary.key and site != edited for site in sites):
                raise InputError(
                    f"“{summary.site}” is here already. Edit or remove it, or choose another name."
                )
            _add(visit, summary)
        except InputError as error:
            say(str(error), "error")
            return
    if edited and edited.key != summary.key:
        _remove(visit, edited.key)
    visit.site_tables[summary.key], st.session_state[_EDITED], st.session_state[_REPLACED] = typed, None, []
    st.rerun()
