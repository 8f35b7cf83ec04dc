"""One generated recording, for the tests of the readers to write in each format."""

import edfio
import numpy as np

from support.ecg import planted

RECORD = planted(count=20)[0]
SECONDS = RECORD.signals[:, :5400]


def write_edf(path):
    signals = [
        edfio.EdfSignal(np.sin(np.arange(150.0)), 10, label="Resp", physical_dimension="Ohm"),
        edfio.EdfSignal(SECONDS[0] * 1000, 360, label="EKG", physical_dimension="uV"),
    ]
    patient = edfio.Patient(name="Quentin_Zebra")
    edfio.Edf(signals, patient=patient, annotations=[]).write(path)
    return path
