"""Yes and no, however a person or a language model has dressed them."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ssroc.io.formats.cells import Column, as_text, present_text
from ssroc.stats.arrays import Floats
from ssroc.vocabulary import MOST_CATEGORIES, answer_key, opening_answer


def without_reasons(text: Column) -> Column:
    """Answers that go on to explain themselves are cut short, if they are too many to be categories."""
    spellings = pc.unique(text.drop_null())
    if len(spellings) <= MOST_CATEGORIES or not any(map(opening_answer, spellings[:100].to_pylist())):
        return text
    bare = [opening_answer(cell) or cell for cell in spellings.to_pylist()]
    return pa.chunked_array([pa.array(bare, pa.string())]).take(pc.index_in(text, spellings))


def yes_or_no(text: Column) -> Column | None:
    """True, false or null; None if the column holds anything else."""
    spellings, answers = pc.unique((text := without_reasons(text)).drop_null()), []
    for cell in spellings:
        if (key := answer_key(cell.as_py())) not in ("yes", "no"):
            return None
        answers.append(key == "yes")
    return pa.chunked_array([pa.array(answers, pa.bool_())]).take(pc.index_in(text, spellings))


def answers_in(column: Column, yes: str = "yes", no: str = "no") -> Floats:
    """1 for yes, 0 for no, and otherwise NaN."""
    text = without_reasons(as_text(column))
    spellings = pc.unique(text)
    keys = [answer_key(cell or "") for cell in spellings.to_pylist()]
    found = np.array([{yes: 1, no: 0}.get(key, np.nan) for key in keys])
    return np.asarray(found[pc.index_in(text, spellings).to_numpy()], dtype=float)


def kinds_in(column: Column) -> list[str]:
    spellings = pc.unique(without_reasons(present_text(column)).drop_null())
    return sorted(set(map(answer_key, spellings.to_pylist())))
