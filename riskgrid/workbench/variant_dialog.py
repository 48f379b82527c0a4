"""Storing the variant that is being tried as a `[variant.NAME]` of the site file."""

from riskgrid.workbench.tab import Tab


async def store_variant(tab: Tab) -> None:
    raise NotImplementedError
