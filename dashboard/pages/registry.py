"""The tabs, in their order."""

from beatalign.dashboard.pages.analyse import tab as analyse
from beatalign.dashboard.pages.cohort import tab as cohort
from beatalign.dashboard.pages.compare import tab as compare
from beatalign.dashboard.pages.lab import tab as lab
from beatalign.dashboard.pages.leads import tab as leads
from beatalign.dashboard.pages.saecg import tab as saecg
from beatalign.dashboard.pages.variability import tab as variability

PAGES = {
    page.name: page
    for page in (
        analyse.PAGE,
        compare.PAGE,
        leads.PAGE,
        saecg.PAGE,
        variability.PAGE,
        cohort.PAGE,
        lab.PAGE,
    )
}
