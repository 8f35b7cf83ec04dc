"""The tabs, in their order."""

from beatalign.dashboard.pages import analyse, cohort, compare, lab, saecg, variability

PAGES = {
    page.name: page
    for page in (analyse.PAGE, compare.PAGE, saecg.PAGE, variability.PAGE, cohort.PAGE, lab.PAGE)
}
