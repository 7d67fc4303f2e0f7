"""The Review page's earlier address."""

from ssroc.ui.navigation import go_to

go_to("review")
