"""Three people's whole visits, on three screens. Each screen is checked as it is reached."""

import io
from dataclasses import replace

from beatalign.core.lab.lessons import LESSONS
from support import optional
from support.browser import served
from support.ecg import planted, write_wfdb

LAPTOP, PROJECTOR, TABLET = (1440, 900), (1280, 720), (820, 1180)
AUDITED = set()  # the tabs that axe has seen, which takes seconds each time
CUT_OFF = """() => [...document.querySelectorAll(
  "html, header, .panel-heading, .answer, .topic-bar, .field, .pair, .findings, .tile"
)].filter((e) => e.checkVisibility() && e.scrollWidth > e.clientWidth + 1)
  .map((e) => e.className || e.tagName)"""


def look(app):
    """Nothing sticks out of its box, no message is up, and axe finds nothing serious."""
    app.settle().page.mouse.move(0, 0)
    assert app.page.evaluate(CUT_OFF) == []
    assert app.message() == ""
    assert app.control("record").text_content()
    if (tab := app.page.evaluate("beatalign.setting('tab')")) not in AUDITED:
        AUDITED.add(tab)
        found = optional("axe_playwright_python.sync_playwright", "test").Axe().run(app.page)
        serious = [
            v for v in found.response["violations"] if v["impact"] in ("serious", "critical")
        ]
        assert not serious, [(v["id"], v["nodes"][0]["html"][:120]) for v in serious]


def records_of(data, name):
    return sorted((data / name).parent.glob(f"{name.rsplit('/')[-1]}.*"))


def test_a_researcher_chooses_a_method_for_mitdb_208(visit, data):
    app = visit(*LAPTOP).open()
    look(app)
    app.upload(*records_of(data, "mitdb/208"))
    app.type("stop_s", 300)
    app.press("Compare")
    look(app)
    assert "less than with no alignment" in app.text("#verdict")
    assert app.page.locator("#stress-label").is_hidden()
    app.press("Analyse")
    app.press("Smooth warp")
    app.family(2)
    look(app)
    assert app.download("Table of beats").suggested_filename == "208_beats.csv"
    app.family(1)
    app.press("Leads")
    look(app)
    app.press("Variability")
    for topic in ("QT", "Conduction", "Shape", "Trend", "Rhythm"):
        app.press(topic)
        look(app)
    app.press("Cohort")
    look(app)


def test_a_clinician_goes_from_a_ptb_upload_to_the_pdf(visit, data):
    app = visit(*TABLET).open()
    app.upload(*records_of(data, "ptbdb/patient104/s0306lre"))
    look(app)
    app.press("Leads")
    assert "years" in app.text("#leads-answer")
    for view in ("Average beats", "Edit boundaries", "Recorded ECG"):
        app.press(view)
        look(app)
    app.press("SAECG")
    look(app)
    assert app.text("#late-verdict") == "Late potentials absent"
    with app.page.expect_download() as pending:
        app.page.get_by_text("Report as PDF").click()
    (page,) = (
        optional("pypdf", "test").PdfReader(io.BytesIO(pending.value.path().read_bytes())).pages
    )
    assert f"fQRSd {app.text('#tile-fQRSd strong')}" in page.extract_text()
    app.page.locator("#more summary").click()
    app.press("Delete my uploads")
    app.page.wait_for_function("!location.search.includes('upload')")
    assert "mitdb-208" in app.settle().text("#findings")


def test_a_teacher_gives_the_lessons(visit):
    tries = {"jitter": 2.5, "count": 400, "lab_k": 150, "fastest_bpm": 160}
    methods = {"longer": "elastic", "invented": "none", "hidden": "woody-generalised"}
    app = visit(*PROJECTOR).open()
    app.press("Lab")
    assert app.text("#lesson-text h2") == LESSONS["jitter"].title
    look(app)
    for key, lesson in LESSONS.items():
        if key != "jitter":
            app.press("Next")
        before = app.settle().text("#lesson-text strong")
        assert lesson.questions[0] in app.text("#lesson-text")
        assert app.page.locator(".page-side .field:visible").count() == len(lesson.controls)
        if key in methods:
            app.choose(lesson.controls[0], methods[key])
        else:
            app.type(lesson.controls[0], tries[lesson.controls[0]])
        assert app.text("#lesson-text strong") != before
        assert app.page.evaluate(CUT_OFF) == []
        assert app.page.locator("main").evaluate("e => e.scrollHeight <= e.clientHeight")
    look(app)
    usual = app.page.locator("#lesson-text h2").bounding_box()["height"]
    app.press("Present")
    assert app.page.locator(".page-side").is_hidden()
    assert app.page.locator("#lesson-text h2").bounding_box()["height"] > 1.2 * usual


def test_the_dialogs_are_accessible(app):
    app.press("PhysioNet…")
    look(app)


def test_markup_and_formulas_in_names_stay_text(app, tmp_path):
    name, lead = "=<img src=x onerror=alert(1)>", "<b>ECG</b>%{x}$x$"
    header = write_wfdb(tmp_path, replace(planted()[0], leads=(lead, "ECG =1+1")))
    app.upload(header.rename(tmp_path / f"{name}.hea"), header.with_suffix(".dat"))
    assert f"{name}, {lead}" in app.text("#remarks")
    assert app.page.locator("#strip .ytitle").text_content() == f"{lead}, mV"
    assert app.download("Report").suggested_filename == "img_src_x_onerror_alert_1_report.pdf"
    app.press("SAECG")
    assert lead in app.settle().page.locator("#xyz .legendtext").all_text_contents()
    assert app.page.locator("#app img, #app b").count() == 0


def test_it_works_under_a_prefix_with_a_token_and_through_a_restart(visit, tmp_path):
    header, flags = (
        write_wfdb(tmp_path, planted()[0]),
        ("--prefix", "ecg/room-1", "--token", "s3cret"),
    )
    with served(*flags) as (link, _):
        assert link.endswith("/ecg/room-1/?token=s3cret")
        app = visit(address=link).open()
        app.upload(header, header.with_suffix(".dat"))
        assert "60 of 60 beats" in app.text("#summary")
        assert "token" not in app.page.url
    with served(*flags, "--port", link.split(":")[2].split("/")[0]):
        app.choose("method", "woody")
        assert "Upload the file again" in app.message()
        app.page.evaluate("history.go(-2)")
        app.page.wait_for_url(lambda url: "upload" not in url)
        assert "mitdb-208" in app.settle().text("#remarks")
