"""Line heartbeats up and average them. The names in `__all__` are the public interface."""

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
    "segment_cycles",
]
