"""The experiments by name."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from beatalign.core.base.errors import InputError, writing_to
from beatalign.core.lab.papers import (
    bigot_ecg,
    bigot_mse,
    cabasson,
    kurtek_alignment,
    kurtek_gait,
    kurtek_infarction,
    kurtek_segmentation,
    trigano_cycles,
    trigano_ecg,
    trigano_mise,
    trigano_perturbations,
    trigano_uniform,
)
from beatalign.core.lab.papers.figure import as_png
from beatalign.core.lab.papers.result import Findings


@dataclass(frozen=True)
class Experiment:
    """`run` takes `small` and, if the experiment `reads_data`, a path or None."""

    paper: str
    run: Callable[..., Findings]
    reads_data: bool = False


EXPERIMENTS = {
    "trigano-mise": Experiment("Trigano et al. 2010, Table 1", trigano_mise.run),
    "trigano-ecg": Experiment("Trigano et al. 2010, section 4.2", trigano_ecg.run, reads_data=True),
    "trigano-uniform": Experiment("Trigano et al. 2011, section IV.A", trigano_uniform.run),
    "trigano-cycles": Experiment(
        "Trigano et al. 2011, section IV.B", trigano_cycles.run, reads_data=True
    ),
    "trigano-perturbations": Experiment(
        "Trigano et al. 2011, section IV.C", trigano_perturbations.run, reads_data=True
    ),
    "bigot-mse": Experiment("Bigot 2011, section 2.5", bigot_mse.run),
    "bigot-ecg": Experiment("Bigot 2011, section 3", bigot_ecg.run, reads_data=True),
    "cabasson": Experiment("Cabasson et al. 2006", cabasson.run),
    "kurtek-alignment": Experiment(
        "Kurtek et al. 2013, Figure 2", kurtek_alignment.run, reads_data=True
    ),
    "kurtek-segmentation": Experiment("Kurtek et al. 2013, Figure 8", kurtek_segmentation.run),
    "kurtek-gait": Experiment("Kurtek et al. 2013, Table 1", kurtek_gait.run, reads_data=True),
    "kurtek-infarction": Experiment(
        "Kurtek et al. 2013, Tables 2 to 4", kurtek_infarction.run, reads_data=True
    ),
}


def _exists(data: Path) -> bool:
    """A WFDB record may be named without its header's ending."""
    return data.exists() or Path(f"{data}.hea").exists()


def reproduce(
    name: str, data: Path | None = None, small: bool = False, out: Path | None = None
) -> dict[str, Any]:
    """Run an experiment, and return what `beatalign reproduce --json` prints.

    Its figure is saved in the folder `out`, if that is given.
    """
    if name not in EXPERIMENTS:
        known = ", ".join(EXPERIMENTS)
        raise InputError(f"There is no experiment called {name}. Choose one of: {known}.")
    experiment = EXPERIMENTS[name]
    if experiment.reads_data and data is not None and not _exists(data):
        raise InputError(f"There is nothing at {data}. Check the path given to --data.")
    if out is not None:
        with writing_to(out):  # before the long run
            out.mkdir(parents=True, exist_ok=True)
    findings = experiment.run(small, data) if experiment.reads_data else experiment.run(small)
    result: dict[str, Any] = {"name": name, "paper": experiment.paper, "small": small}
    result |= findings.to_dict()
    if data is not None and not experiment.reads_data:
        result["notes"].append("This experiment is simulated, so --data was not read.")
    if out is not None:
        path = out / f"{name}{'-small' * small}.png"
        picture = as_png(experiment.paper + " (small run)" * small, findings.figure)
        with writing_to(out):
            path.write_bytes(picture)
        result["figure"] = str(path)
    return result
