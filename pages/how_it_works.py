"""What is ssROC?"""

from ssroc.present.wording import CITATION
from ssroc.ui import session
from ssroc.ui.display import caption
from ssroc.ui.how_it_works.talk import talk

talk(session.visit())
caption(CITATION)
