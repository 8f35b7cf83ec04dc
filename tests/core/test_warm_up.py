"""The Docker image compiles its kernels by `warm_up`, so that no visitor waits for one."""

import subprocess
import sys

AFTER_THE_WARM_UP = """
import gc
from numba.core.dispatcher import Dispatcher
from beatalign import core
from beatalign.core.warm_up import warm_up

def compiled():
    kernels = [own for own in gc.get_objects() if isinstance(own, Dispatcher)]
    return {(own.__name__, kinds) for own in kernels for kinds in own.signatures}

warm_up()
before = compiled()
example, options = core.read_record("example:mitdb-208"), {"stop_s": 120, "method": "elastic"}
core.analyse(example, add_noise="mains", **options).to_dict()
core.analyse(example, align_on="t", stop_s=30).variability.match(0, 1)
core.analyse(core.read_record("example:respiration")).to_dict()
core.compare_methods(core.read_record("example:twelve-lead"))
print(len(before), *sorted(name for name, _ in compiled() - before))
"""


def test_the_page_needs_no_kernel_that_the_warm_up_leaves_out():
    said = subprocess.check_output([sys.executable, "-P", "-c", AFTER_THE_WARM_UP], text=True)
    count, *later = said.split()
    assert int(count) > 20
    assert later == []
