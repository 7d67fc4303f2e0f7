"""What is ssROC?"""

from ssroc.ui import session
from ssroc.ui.how_it_works.talk import talk

talk(session.visit())
