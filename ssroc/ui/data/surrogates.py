"""Naming the columns that hold a machine's verdicts."""

from contextlib import suppress

import streamlit as st

from ssroc.io.dataset.additions.surrogates import possible_surrogates
from ssroc.present.blocks import notice_blocks
from ssroc.present.results.surrogates import accuracy_table
from ssroc.stats.errors import InputError
from ssroc.ui import controls
from ssroc.ui.display import caption, say, show, show_all
from ssroc.ui.session import Visit
from ssroc.vocabulary import MOST_SURROGATES


def surrogate_panel(visit: Visit) -> None:
    if not visit.validation.data.is_ready:
        return
    chosen = visit.data.inputs.choices.surrogate

    def choose(columns: list[str]) -> None:
        visit.choose(surrogate=tuple(columns))
        visit.set(bandwidth=None)

    if not (chosen or visit.pending) and (name := visit.data.likely_surrogate):
        with st.container(horizontal=True, vertical_alignment="center"):
            say(
                f"“{name}” looks like a model’s verdict. As a surrogate, it may narrow the intervals.", "note"
            )
            st.button("Use it as a surrogate", on_click=choose, args=([name],))
    with st.expander("Did a model or another source also judge these patients?", expanded=bool(chosen)):
        caption(
            "A language model’s verdict, an NLP flag or a registry entry is a surrogate for chart review. "
            "It is never taken as true: your reviewers’ verdicts correct it, and a good one makes each chart "
            "worth several. It is needed for the reviewed patients, and for all or a random part of the rest."
        )
        controls.select_several(
            "Surrogate columns",
            list(dict.fromkeys([*possible_surrogates(visit.validation.data.dataset), *chosen])),
            chosen,
            choose,
            max_selections=MOST_SURROGATES,
            placeholder="None",
        )
        with suppress(InputError):  # the Results page says why
            if chosen and not visit.pending:
                result = visit.validation.result
                show_all(
                    notice_blocks(item for item in result.warnings if item.code.startswith("surrogate_"))
                )
                show(accuracy_table(result))
