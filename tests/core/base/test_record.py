import numpy as np
import pytest

from beatalign import core


def test_voltages_become_millivolts_and_other_units_stay():
    record = core.Record(np.ones((4, 9)), 250, ["I", "II", "V1", "ABP"], ["µV", "V", "mv", "mmHg"])
    assert record.signals[:, 0].tolist() == [0.001, 1000, 1, 1]
    assert record.units == ("mV", "mV", "mV", "mmHg")


@pytest.mark.parametrize(
    ("names", "ecg"),
    [
        (["PLETH", "II", "RESP", "V"], (1, 3)),
        (["EEG Fpz-Cz", "EKG", "EMG chin"], (1,)),
        (["Lead I (Einthoven)", "MDC_ECG_LEAD_AVR", "vx"], (0, 1, 2)),
        (["channel 1", "channel 2", "Resp"], (0, 1)),
        (["Fp1", "Cz", "Status"], ()),
    ],
)
def test_ecg_leads_are_told_from_other_channels(names, ecg):
    assert core.Record(np.ones((len(names), 9)), 250, names).ecg_indices == ecg


def test_leads_are_found_whatever_their_case_or_prefix():
    record = core.Record(np.ones((4, 9)), 250, ["Lead aVR", "ECG II", "vx", "ECG II"])
    assert [record.lead_index(name) for name in ("AVR", "ii", "X", "ECG II (4)", 3)] == [
        0,
        1,
        2,
        3,
        3,
    ]
    with pytest.raises(core.InputError, match=r"no lead V9.*Lead aVR, ECG II"):
        record.lead_index("V9")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((np.ones((900, 2)), 250, ["I", "II"]), "one row and one name for each lead"),
        ((np.ones((900, 2)), 250), "Transpose"),
        ((np.ones(9), 0), "positive number of Hz"),
        ((np.ones(9), None), "positive number of Hz"),
        (([], 250), "shape"),
        ((["a"], 250), "real numbers"),
    ],
)
def test_refusals_name_the_cause(arguments, words):
    with pytest.raises(core.InputError, match=words):
        core.Record(*arguments)
