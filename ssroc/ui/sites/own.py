"""This site's summary: agreeing on the rule, reading what it holds, and saving it."""

from dataclasses import replace
from functools import partial

import streamlit as st

from ssroc.present.sites.summary import contents_table, rule_text
from ssroc.stats.analysis.result import Result
from ssroc.stats.analysis.summarising import round_cutoff, rule_of
from ssroc.stats.errors import InputError
from ssroc.stats.numerals import score_text
from ssroc.stats.sites.agreement import common_rule, difference
from ssroc.stats.sites.summary import Rule
from ssroc.ui import controls
from ssroc.ui.display import caption, say, show
from ssroc.ui.download import download_button
from ssroc.ui.gate import require_result
from ssroc.ui.navigation import page
from ssroc.ui.session import Visit
from ssroc.workflow.sites import set_up_like, summary_of, to_bytes, with_own_site, with_summary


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
    if problem := with_own_site(visit.sites, visit.validation)[1]:
        say(problem * result.has_shared_cutoff, "warning", "Your site is left out of the pool for now.")
    others = [site for site in visit.sites if site.is_simulated == visit.validation.is_simulated]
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
            is_there = any(other.key == summary.key for other in visit.sites)
            is_added = not site.is_pooled and st.button(
                "Pool it here" + (", in place of the one of that name" if is_there else "")
            )
        if is_there and site.is_pooled:
            say("In the pool, your site takes the place of the other summary of that name.", "note")
        if is_added:
            visit.sites = tuple(
                other for other in with_summary(visit.sites, summary) if other.key != summary.key
            )
            # A kept study is saved with the cut-off that its summary needs.
            visit.commit(visit.validation.of(replace(visit.study, site=replace(site, is_pooled=True))))
            st.rerun()
    except InputError as error:
        say(str(error), "error")
