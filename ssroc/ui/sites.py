"""The Sites page: this site's summary, taking in those of others, and the pooled answer."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import streamlit as st

from ssroc.io.formats.export import to_csv
from ssroc.io.formats.limits import MAX_COUNTED_PATIENTS
from ssroc.present.report.forms import FORMS, written
from ssroc.present.sites import answer
from ssroc.present.sites.report import pooled_report
from ssroc.present.sites.summary import contents_table, rule_text
from ssroc.present.wording import metric_name
from ssroc.stats.analysis.result import Result
from ssroc.stats.analysis.summarising import round_cutoff, rule_of
from ssroc.stats.errors import InputError
from ssroc.stats.numerals import score_text
from ssroc.stats.sites.pooled import Pooled
from ssroc.stats.sites.summary import Rule, Summary, common_rule, difference, name_key
from ssroc.ui import controls
from ssroc.ui.data.files import cell_inputs
from ssroc.ui.display import caption, say, show, show_all, show_notices, title
from ssroc.ui.download import download_button
from ssroc.ui.gate import require_result
from ssroc.ui.navigation import page
from ssroc.ui.session import Visit
from ssroc.ui.upload import upload_files
from ssroc.workflow.sites import (
    example_summaries,
    read_summary,
    set_up_like,
    summary_of,
    table_summary,
    to_bytes,
    with_own_site,
    with_summary,
)
from ssroc.workflow.study import File, Pool, SiteTable

_REFUSALS, _REPLACED, _EDITED = "summaries refused", "summaries replaced", "table edited"


def sites_to_pool(visit: Visit) -> tuple[Summary, ...]:
    return with_own_site(visit.pool.summaries, visit.validation)[0]


def tell_if_left_out(visit: Visit) -> None:
    if problem := with_own_site(visit.pool.summaries, visit.validation)[1]:
        with suppress(InputError):  # the site's own panel says what is wrong with its files
            why = problem if visit.validation.result.has_shared_cutoff else "It needs a typed cut-off."
            say(why, "warning", "Your site is left out of the pool for now.")


def _add(visit: Visit, summary: Summary, table: SiteTable | None = None) -> None:
    """Raises InputError if it does not fit the others."""
    earlier = sites_to_pool(visit)
    with_summary(earlier, summary)
    pool = visit.pool.of(with_summary(visit.pool.summaries, summary))
    if any(site.key == summary.key for site in earlier):
        st.session_state.setdefault(_REPLACED, []).append(summary.site)
        _remove(visit, summary.key)
    visit.set_pool(replace(pool, tables=pool.tables | {summary.key: table}) if table else pool)


def gather_summaries(visit: Visit) -> None:
    st.header("Pool the sites")
    upload_files(
        "Summaries from the sites", partial(_receive, visit), accept_multiple_files=True, max_upload_size=1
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
                if site.key in visit.pool.tables and not _is_own(visit, site.key):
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
    if visit.has_earlier_pool:
        caption("These summaries were here before this study was, so they are not saved with it.")
        with st.container(horizontal=True):
            st.button("Keep them with this study", on_click=partial(visit.set_pool, visit.pool, adopts=True))
            st.button("Put them all away", on_click=visit.set_pool, args=(Pool(),))
    _typed_table(visit, sites)
    if not sites:
        st.button("Try six simulated hospitals", on_click=lambda: visit.set_pool(Pool(example_summaries())))


def _is_own(visit: Visit, key: str) -> bool:
    return visit.study.site.is_pooled and name_key(visit.study.site.name) == key


def _remove(visit: Visit, key: str) -> None:
    if _is_own(visit, key):
        visit.edit(site=replace(visit.study.site, is_pooled=False))
    visit.set_pool(visit.pool.of(site for site in visit.pool.summaries if site.key != key))


def _receive(visit: Visit, files: list[File]) -> None:
    refusals, taken, was_pooled = [], list[Summary](), len(sites_to_pool(visit)) > 1
    for file in files:
        try:
            summary = read_summary(file)
            common_rule([*taken, summary])  # of two that come together, neither is the later
            _add(visit, summary)
            taken.append(summary)
        except InputError as error:
            refusals.append(str(error))
    st.session_state[_REFUSALS] = {len(sites_to_pool(visit)) > 1 and not was_pooled: refusals}


def tell_refusals(*, is_above: bool) -> None:
    """Where the visitor is looking: an answer that has just appeared pushes the box out of sight."""
    for refusal in st.session_state.get(_REFUSALS, {}).pop(is_above, ()):
        say(refusal, "error", "Not added.")


def _typed_table(visit: Visit, sites: tuple[Summary, ...]) -> None:
    edited = old if (old := st.session_state.get(_EDITED)) in sites and old.key in visit.pool.tables else None
    typed = visit.pool.tables[edited.key] if edited else SiteTable()
    with (
        st.expander("Edit that site’s table" if edited else "A site has only a 2 by 2 table", bool(edited)),
        st.form(f"site table.{hash(repr((typed, visit.pool.tables)))}", border=False),
    ):
        name, cells = st.text_input("Name of that site", typed.site), cell_inputs(typed.cells)
        totals = st.container(horizontal=True, wrap=False)
        size = totals.number_input("Patients in its cohort", 1, MAX_COUNTED_PATIENTS, typed.size)
        flagged = totals.number_input("Of those, flagged", 1, MAX_COUNTED_PATIENTS, typed.flagged)
        others = [site for site in sites if not site.is_simulated and site != edited]
        rule = common_rule(others) if others else Rule("", None, "higher")
        caption(
            ("" if rule.cutoff is None else f"The table must be for {rule_text(rule)}. ")
            + "The charts must be random within each row. Without the totals, the site has only PPV and NPV."
        )
        if not st.form_submit_button("Use these changes" if edited else "Add this table"):
            return
        typed = SiteTable(name, tuple(cells), size, flagged)
        try:
            summary = replace(table_summary(name, cells, size, flagged, rule.algorithm), rule=rule)
            if any(site.key == summary.key and site != edited for site in sites):
                raise InputError(
                    f"“{summary.site}” is here already. Edit or remove it, or choose another name."
                )
            _add(visit, summary, typed)
        except InputError as error:
            say(str(error), "error")
            return
    if edited and edited.key != summary.key:
        _remove(visit, edited.key)
    st.session_state[_EDITED], st.session_state[_REPLACED] = None, []
    st.rerun()


def own_summary(visit: Visit) -> None:
    st.header("Your site’s summary")
    if not visit.data.inputs.files:
        caption(
            "If your hospital is one of the sites, load its files to make its summary. Pooling needs no "
            "files."
        )
        st.page_link(page("data"), label="Load your files", icon=":material/upload:")
        return
    result = require_result(visit, "your site’s summary")
    others = [site for site in visit.pool.summaries if site.is_simulated == visit.validation.is_simulated]
    if others and _differs(visit, result, rule := common_rule(others)):
        say(f"The summaries here are for {rule_text(rule)}. Yours must be for the same.", "note")
        st.button("Use their rule", type="primary", on_click=_set_up, args=(visit, rule))
    elif not result.has_shared_cutoff:
        say("Every site must use the same cut-off score, and a target would give each its own.", "note")
        if (near := round_cutoff(result.main)) is not None:
            label = f"Use the cut-off {score_text(near, 15)}"
            st.button(label, type="primary", on_click=visit.set, kwargs={"threshold": near})
        caption("Or choose “A score that I type” in the sidebar.")
    else:
        _offer(visit)


def _differs(visit: Visit, result: Result, rule: Rule) -> bool:
    if not result.has_shared_cutoff:
        return rule.cutoff is not None
    own = rule_of(result.main, visit.study.details.algorithm)
    return bool(difference(own, rule) or (rule.algorithm and not own.algorithm))


def _set_up(visit: Visit, rule: Rule) -> None:
    visit.validation = set_up_like(visit.validation, rule)


def _offer(visit: Visit) -> None:
    def name_algorithm(text: str) -> None:
        visit.edit(details=replace(visit.study.details, algorithm=text))

    def name_site(text: str) -> None:
        visit.edit(site=replace(visit.study.site, name=text))

    site = visit.study.site
    controls.text("Name of your site", site.name, name_site, live=True)
    controls.text("Algorithm and its version", visit.study.details.algorithm, name_algorithm, live=True)
    if not site.name.strip():
        caption("Name your site to see all that its summary holds, before you save it.")
        return
    try:
        summary = summary_of(visit.validation, site.name)
        show(contents_table(summary))
        with st.container(horizontal=True):
            letters = "".join(one if one.isalnum() else "-" for one in summary.key)[:40]
            name = f"{'simulated-' if summary.is_simulated else ''}summary-{letters}.json"
            download_button("Download summary", partial(to_bytes, summary), name, "primary")
            is_there = any(other.key == summary.key for other in visit.pool.summaries)
            is_added = not site.is_pooled and st.button(
                "Pool it here" + (", in place of the one of that name" if is_there else "")
            )
        if is_there and site.is_pooled:
            say("In the pool, your site takes the place of the other summary of that name.", "note")
        if is_added:
            together = with_summary(visit.pool.summaries, summary)
            visit.set_pool(visit.pool.of(one for one in together if one.key != summary.key), adopts=True)
            # A kept study is saved with the cut-off that its summary needs.
            visit.commit(visit.validation.of(replace(visit.study, site=replace(site, is_pooled=True))))
            st.rerun()
    except InputError as error:
        say(str(error), "error")


def pooled_answer(visit: Visit, sites: tuple[Summary, ...]) -> None:
    tell_refusals(is_above=True)
    pooled = visit.validation.memory.of("pooled", partial(Pooled.of, sites), sites)
    name = f"{'simulated-' if pooled.is_simulated else ''}sites"
    with st.container(gap="xsmall"):
        with st.container(horizontal=True, vertical_alignment="center"):
            title(answer.headline(pooled))
            _report_button(pooled, name, "PDF")
        show_all(answer.lead(pooled))
        show_notices(pooled.warnings)
    forest, curves = st.container(key="side_by_side").columns([7, 5], gap="medium")
    with forest:
        figure = st.container()
        key = st.radio(
            "Measure to plot",
            answer.shown_keys(pooled),
            0,
            metric_name,
            horizontal=True,
            label_visibility="collapsed",
        )
        with figure:
            show(answer.forest_figure(pooled, key), f"{name}-forest")
    with curves:
        show(answer.curves_figure(pooled), f"{name}-roc")
    show(answer.sites_table(pooled))
    show(answer.inputs_table(pooled))
    with st.container(horizontal=True):
        _report_button(pooled, name, "Word")
        _report_button(pooled, name, "HTML")
        download_button("Table (CSV)", lambda: to_csv(pooled.to_frame()), f"{name}-table.csv")


def _report_button(pooled: Pooled, name: str, form: str) -> None:
    download_button(
        f"Report ({form})",
        lambda: written(pooled_report(pooled), FORMS[form]),
        f"{name}-report{FORMS[form]}",
        "primary" if form == "PDF" else "secondary",
    )
