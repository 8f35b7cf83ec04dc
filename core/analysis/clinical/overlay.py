"""A second record, segment or family, laid over the first one's average beats."""

from dataclasses import dataclass

from beatalign.core.analysis.clinical.all_leads import AllLeads
from beatalign.core.analysis.result import Analysis


@dataclass(frozen=True, eq=False)
class Overlay:
    """`leads` are the second's own. `drawn` are on the first's times, or their difference."""

    second: Analysis
    leads: AllLeads
    drawn: AllLeads
    as_difference: bool

    @classmethod
    def of(cls, first: Analysis, second: Analysis, as_difference: bool = False) -> "Overlay":
        under, leads = first.all_leads, second.all_leads
        drawn = under.laid_over(leads, first.epochs.qrs_half_width_ms)
        if as_difference:
            drawn.means.update({name: own - under.means[name] for name, own in drawn.means.items()})
        return cls(second, leads, drawn, as_difference)
