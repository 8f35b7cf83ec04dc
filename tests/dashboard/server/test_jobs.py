import threading

from beatalign.core import InputError
from beatalign.core.base.progress import report
from beatalign.dashboard.server import jobs as module
from beatalign.dashboard.server.jobs import Jobs


def endless(job):
    for _ in range(3000):
        report(0.5, "Working")
        threading.Event().wait(0.01)
    return "ran to its end"


def test_a_newer_job_stops_the_older_one_in_its_slot_only():
    jobs = Jobs()
    old, other = jobs.ensure("tab", 1, endless), jobs.ensure("other tab", 1, endless)
    assert jobs.ensure("tab", 1, endless) is old
    new = jobs.ensure("tab", 2, lambda job: "new")
    assert old.ended.wait(10)
    assert new.ended.wait(10)
    assert (old.value, new.value, other.ended.is_set()) == (None, "new", False)
    jobs.release("other tab")
    assert other.ended.wait(10)
    assert other.value is None


def test_a_refusal_keeps_its_words_and_a_fault_does_not_leak_its_own():
    def fail(error):
        def work(job):
            raise error

        job = Jobs().ensure("tab", 1, work)
        assert job.ended.wait(10)
        return str(job.error)

    assert fail(InputError("Choose another lead.")) == "Choose another lead."
    assert "secret" not in fail(KeyError("secret"))


def test_heavy_jobs_take_turns_and_too_many_are_turned_away(monkeypatch):
    monkeypatch.setattr(module, "CORES", 1)
    monkeypatch.setattr(module, "_HEAVY_AFTER_S", 0)
    monkeypatch.setattr(module, "_MAX_RUNNING", 2)
    jobs, has_turn = Jobs(), threading.Event()
    jobs.ensure("a", 1, lambda job: (report(0), has_turn.set(), endless(job)))
    assert has_turn.wait(10)
    waiting = jobs.ensure("b", 1, lambda job: (report(0), "done")[1])
    assert not waiting.ended.wait(0.5)
    assert "busy" in str(jobs.ensure("c", 1, endless).error)
    jobs.release("a")
    assert waiting.ended.wait(10)
    assert waiting.value == "done"


def test_a_job_that_takes_too_long_fails_and_does_not_blame_the_input(monkeypatch):
    monkeypatch.setattr(module, "_LONGEST_S", 0.05)
    job = Jobs().ensure("tab", 1, endless)
    assert job.ended.wait(10)
    assert (job.value, "half an hour" in str(job.error)) == (None, True)
    assert not isinstance(job.error, InputError)
