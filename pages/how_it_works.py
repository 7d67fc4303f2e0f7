"""What is ssROC?"""

from ssroc.ui import session
from ssroc.ui.how_it_works import talk

talk(session.visit())
