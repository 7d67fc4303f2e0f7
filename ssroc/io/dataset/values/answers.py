"""Yes and no, however a person or a language model has dressed them."""

import pyarrow as pa
import pyarrow.compute as pc

from ssroc.io.formats.cells import Column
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
