"""30 visitors change settings on the examples for two minutes, beside a lone one. Needs Linux.

Each waits 2 to 5 s, changes a setting, and fetches what the page would redraw. The server is our
own, on loopback. Usage: python benchmarks/visitors.py
"""

import random
import re
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import requests

import common  # noqa: F401 - puts `support` on the path
from beatalign import core
from support.browser import served
from support.callbacks import Visitor

EXAMPLES = ("example:mitdb-208", "example:twelve-lead")
Change = tuple[dict[str, Any], float, list[float]]


def visit(address: str, seed: int, seconds: float) -> list[Change]:
    """Each change, how long it took, and the shifts that came back. An error raises."""
    session, rng, changes = requests.Session(), random.Random(seed), []
    session.trust_env = False

    def post(path: str, body: Any) -> Any:
        answer = session.post(address + path, json=body, timeout=60)
        answer.raise_for_status()
        return answer.json()

    visitor = Visitor(session.get(address + "_dash-dependencies", timeout=60).json(), post)
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        time.sleep(rng.uniform(2, 5))
        request = {"record": rng.choice(EXAMPLES), "block_size": str(rng.randint(5, 200))}
        request["reference_weight"] = f"{rng.uniform(1, 100):.1f}"
        start = time.perf_counter()
        assert visitor.analyse(request)["state"] == "done"
        shifts = visitor.shifts_drawn(request)
        other_record = not changes or changes[-1][0]["record"] != request["record"]
        for output in ("summary", *("strip", "whole") * other_record):
            visitor.call(output, {"result": request})
        changes.append((request, time.perf_counter() - start, shifts))
    return changes


def latency(changes: list[Change]) -> tuple[float, float]:
    median, late = np.quantile([took for _, took, _ in changes], [0.5, 0.95])
    return float(median), float(late)


def mixed_up(changes: list[Change]) -> int:
    records, wrong = {name: core.read_record(name) for name in EXAMPLES}, 0
    for request, _, shifts in changes:
        settings = dict(request)
        own = core.analyse(records[settings.pop("record")], **settings).shifts_ms
        wrong += len(own) != len(shifts) or not np.allclose(np.sort(own), shifts, atol=1e-9, rtol=0)
    return wrong


def main() -> None:
    with served() as (address, server), ThreadPoolExecutor(30) as pool:
        alone = latency(visit(address, 99, 45))
        visits, memory = [pool.submit(visit, address, seed, 120) for seed in range(30)], []
        for _ in range(6):
            time.sleep(20)
            status = Path(f"/proc/{server.pid}/status").read_text()
            memory.append(int(re.findall(r"VmRSS:\s+(\d+)", status)[0]) // 1024)
        changes = [change for each in visits for change in each.result()]
    for name, lone, crowd in zip(
        ("median", "95th percentile"), alone, latency(changes), strict=True
    ):
        print(f"{name}: {crowd:.2f} s, alone {lone:.2f} s, {crowd / lone:.1f} times")
    print(f"{len(changes)} changes, no error, {mixed_up(changes[::5])} mixed up among every fifth")
    print(f"MB every 20 s: {memory}")


if __name__ == "__main__":
    main()
