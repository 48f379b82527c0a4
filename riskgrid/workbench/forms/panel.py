"""The two panels of the forms: the outline or a form at the side, and the tables under the map."""

from riskgrid.workbench.forms.side import Side
from riskgrid.workbench.forms.table import Table
from riskgrid.workbench.tab import Tab


def side_panel(tab: Tab) -> None:
    Side(tab)


def tables_panel(tab: Tab) -> None:
    Table(tab)
