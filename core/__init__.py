"""Line heartbeats up and average them. The names in `__all__` are the public interface.

Start with `read_record` and `analyse`. `compare_methods` says which method suits a record, and
`align` lines up curves that are already cut.

Examples
--------
>>> from beatalign import core
>>> analysis = core.analyse(core.read_record("example:mitdb-208"), stop_s=30)
>>> analysis.lead
'MLII'
"""

from beatalign.core.align.alignment import Alignment, align
from beatalign.core.align.srvf import elastic_distance, elastic_match
from beatalign.core.analysis.comparison.methods import compare_methods
from beatalign.core.analysis.pipeline import analyse
from beatalign.core.analysis.result import Analysis
from beatalign.core.base.errors import InputError
from beatalign.core.base.record import Record
from beatalign.core.beats.cycles import segment_cycles
from beatalign.core.beats.detection import detect_beats
from beatalign.core.io.read import read_record
from beatalign.core.measure.modes import principal_modes
from beatalign.core.report.settings_file import read_settings

__all__ = [
    "Alignment",
    "Analysis",
    "InputError",
    "Record",
    "align",
    "analyse",
    "compare_methods",
    "detect_beats",
    "elastic_distance",
    "elastic_match",
    "principal_modes",
    "read_record",
    "read_settings",
    "segment_cycles",
]
