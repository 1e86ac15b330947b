"""The page, in headless Chromium, and who may reach it."""

import gzip
import http.client
import re
import shlex
import signal
import socket
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import lengthwise as lw
from lengthwise.app.commands import quoted_for_windows
from lengthwise.app.labels import with_fields
from lengthwise.data.name_search import search_names
from lengthwise.data.reading.limits import MOST_BYTES

from tests.browser import browsing, serving
from tests.helpers import FIXTURES, chromium, reference

pytestmark = pytest.mark.xdist_group("app")
CASES = FIXTURES / "cases"
HOSTILE = "<img src=x onerror=document.title='ran'>"
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("scratch")


@pytest.fixture(scope="module")
def address(scratch):
    with serving(TMPDIR=str(scratch)) as (_, address):
        yield address


@pytest.fixture(scope="module")
def browser():
    with browsing(chromium()) as browser:
        yield browser


@pytest.fixture
def page(browser, address):
    """It must raise no error, and ask nothing of any other address."""
    page, errors, asked = browser.new_page(), [], []
    page.set_default_timeout(60_000)
    page.on("pageerror", lambda error: errors.append(error))
    page.on("console", lambda line: line.type == "error" and errors.append(line.text))
    page.on("request", lambda request: asked.append(request.url))
    page.goto(address)
    page.wait_for_selector("#answer .waiting")
    yield page
    assert page.locator(".shiny-output-error, #stopped").count() == 0
    assert page.title() == "lengthwise"
    page.close()
    assert errors == []
    assert [url for url in asked if not url.startswith((address, "data:"))] == []


def command_with(page, *words, prefix=""):
    """The command, once it holds these words."""
    shown = page.locator(f"#{prefix}command")
    for word in words:
        expect(shown).to_contain_text(word)
    return shlex.split(shown.inner_text())[1:]


def downloaded(page, button):
    expect(page.locator(button)).to_have_attribute("href", re.compile("download"))
    with page.expect_download() as download:
        page.click(button)
    return Path(download.value.path())


def assert_the_command_repeats_it(page, cli, folder, *words):
    command = command_with(page, *words)
    command[command.index("report.html")] = folder / "report.html"
    assert cli(*command)[0] == 0
    assert downloaded(page, "#report_file").read_bytes() == (folder / "report.html").read_bytes()
    fit = lw.load(downloaded(page, "#saved"))
    expect(page.locator("#answer .status")).to_contain_text(f"Verdict: {fit.verdict}.")
    return fit


@pytest.mark.slow
def test_an_example_is_assessed_and_its_files_downloaded(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page.select_option("#example", "simulated_landings")
    page.select_option("#species", "snappers")
    expect(page.locator("#answer")).to_contain_text("These lengths are simulated")
    Path("simulated_landings.csv").write_bytes(downloaded(page, "#example_file").read_bytes())
    page.fill("#lmax", "68cm")
    page.locator("#lc_slider").fill("280")
    fit = assert_the_command_repeats_it(page, cli, tmp_path, "--lmax 68cm", "--lc 280")
    assert (fit.verdict, fit.inputs["lmax"]) == ("overfished", 680)

    page.click("#answer ~ .taking summary")
    page.select_option("#to", "jabba")
    expect(page.locator("#export_button")).to_contain_text("\u201cSteepness\u201d")
    page.fill("#steepness", "0.7")
    assert downloaded(page, "#export_file").read_text() == lw.export(fit, "jabba", steepness=0.7)

    page.select_option("#species", "groupers")  # and nothing of the snappers may linger
    assert not {"--lc", "--lmax"} & set(command_with(page, "assess groupers"))
    expect(page.locator("#lmax")).to_have_value("")


@pytest.mark.slow
@pytest.mark.parametrize("width", [1366, 375])
def test_a_real_file_goes_from_upload_to_a_verdict(
    page, width, cli, tmp_path, monkeypatch, scratch
):
    path = reference("lengths/karimunjawa_landings_lengths.csv")
    monkeypatch.chdir(path.parent)
    page.set_viewport_size({"width": width, "height": 800})
    page.set_input_files("#upload", path)
    expect(page.locator("#columns")).to_contain_text(re.compile(r"length_cm\s*lengths"))
    assert [x for x in scratch.rglob("*") if x.is_file()] == []
    page.select_option("#species", "Lutjanus gibbus")
    expect(page.locator("#answer .warnings").first).to_contain_text("impossible", ignore_case=True)
    tick = page.locator("#histogram text", has_text="400")
    tick.click(force=True)
    page.click("text=Advice and the report")
    page.fill("#title", "Reef fish")
    page.fill("#catch", "1200")
    page.select_option("#risk", "0.3")
    words = "--lc", "Reef fish", "--catch 1200", "--risk 0.3"
    fit = assert_the_command_repeats_it(page, cli, tmp_path, *words)
    assert fit.inputs["lc"] == pytest.approx(400, abs=5)
    expect(page.locator("#answer .indicators")).to_contain_text("2014")
    page.click("#answer summary")
    assert page.evaluate("document.documentElement.scrollWidth") <= width


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "answers"),
    [
        ("count_name_total.csv", {"count": "total", "unit": "cm", "bins": "mid"}),
        ("repeated_fish_id.csv", {"fish_id": "id"}),
        ("length_type_spanish.csv", {"tl_ratio": "1.08"}),
    ],
)
def test_the_readers_questions_are_choices(page, name, answers, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(CASES)
    page.set_input_files("#upload", name)
    given = []
    for option, answer in answers.items():
        refusal = cli("assess", "snappers", "--lengths", name, *given)[2].partition("error: ")[2]
        expect(page.locator("#understanding .message")).to_have_text(with_fields(refusal))
        expect(page.locator("#understanding .message")).not_to_contain_text("--")
        page.fill("#taxon", "snappers")
        assert page.locator(".ready").count() == 0
        if option in ("count", "fish_id"):
            page.check(f"#{option} input[value='{answer}']")
        elif option == "tl_ratio":
            page.fill(f"#{option}", answer)
            page.press(f"#{option}", "Enter")
        else:
            page.select_option(f"#{option}", answer)
        given += [f"--{option.replace('_', '-')}", answer]
    assert_the_command_repeats_it(page, cli, tmp_path, *given)


@pytest.mark.slow
@pytest.mark.parametrize("width", [1366, 375])
def test_every_species_is_assessed_at_once(page, width, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page.set_viewport_size({"width": width, "height": 700})
    page.select_option("#example", "simulated_landings")
    page.click("#every_species")
    expect(page.locator("#answer")).to_contain_text("of 3 species")
    expect(page.locator("#overview tbody tr")).to_have_count(3)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    if width > 1000:
        expect(page.locator("#report_file")).to_be_in_viewport()
        Path("simulated_landings.csv").write_bytes(downloaded(page, "#example_file").read_bytes())
        assert cli(*command_with(page, "batch"), "--workers", 1)[0] == 0
        theirs = pd.read_csv("results/summary.csv").drop(columns="file")
        pd.testing.assert_frame_equal(pd.read_csv(downloaded(page, "#summary_file")), theirs)
        report = downloaded(page, "#report_file").read_bytes()
        assert report == Path("results/report.html").read_bytes()

    page.click("#overview >> text=groupers")
    expect(page.locator("#answer h2")).to_have_text("groupers")
    page.fill("#lmax", "ten")
    shown = page.locator("#answer .message" if width > 1000 else "#brief a")
    expect(shown).to_contain_text("Unfished maximum length")
    expect(shown).to_be_in_viewport()


@pytest.mark.slow
def test_a_slider_and_a_reference_sample_reach_the_report(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(1)
    fished, unfished = (220 + rng.gamma(3, scale, 500).round() for scale in (35, 50))
    fish = {"zone": ["open", "reserve"] * 500, "length_mm": np.c_[fished, unfished].ravel()}
    pd.DataFrame(fish).to_csv("fish.csv", index=False)
    pd.DataFrame({"length_mm": unfished + 5}).to_csv("remote.csv", index=False)
    page.set_input_files("#upload", "fish.csv")
    page.fill("#taxon", "Nassau grouper")
    page.click(".match >> text=groupers")
    page.click("#reference_sample summary")
    page.select_option("#reference", "zone=reserve")
    expect(page.locator("#answer")).to_contain_text("a reference sample from a less fished")

    page.locator("#what_if_size").fill("350")
    page.locator("#what_if_cut").fill("20")
    words = "--reference zone=reserve", "--also size=350,effort=0.8"
    fit = assert_the_command_repeats_it(page, cli, tmp_path, *words)
    option = lw.compare_options(fit, also="size=350,effort=0.8").iloc[-1]
    expect(page.locator("#what_if_answer")).to_contain_text(f"to {option['p_overfished']:.0%}.")

    page.set_input_files("#reference_upload", "remote.csv")
    assert_the_command_repeats_it(page, cli, tmp_path, "--reference remote.csv")


@pytest.mark.parametrize(
    ("typed", "first"),
    [
        ("Nassau grouper", "groupers"),
        ("parrot", "parrotfishes"),
        ("epinephelus stri", "Epinephelus striatus"),
        ("Lutjanus gibus", "Lutjanus gibbus"),
    ],
)
def test_a_search_for_a_name_leads_to_one_that_is_known(typed, first):
    assert search_names(typed)[0].name == first
    assert lw.life_history(first, 600, draws=100).inputs["taxon"]


@pytest.mark.slow
def test_a_workbook_and_then_a_file_that_inherits_no_answer(page, tmp_path):
    fish = pd.DataFrame({"length": (22 + np.random.default_rng(1).gamma(2, 5, 400)).round(1)})
    with pd.ExcelWriter(path := tmp_path / "two.xlsx") as book:
        fish.to_excel(book, sheet_name="North, outer", index=False)
        fish[:300].to_excel(book, sheet_name="South", index=False)
    page.set_input_files("#upload", path)
    page.select_option("#sheet", "South")
    expect(page.locator("#understanding .message")).to_contain_text("does not say its unit")
    page.select_option("#unit", "cm")
    page.fill("#taxon", "snappers")
    expect(page.locator("#answer")).to_contain_text("the lengths of 300 fish")

    dropped = page.evaluate_handle(
        """text => { const files = new DataTransfer();
        files.items.add(new File([text], "other.csv")); return files }""",
        (10 * fish).to_csv(index=False),
    )
    page.dispatch_event("h1", "drop", {"dataTransfer": dropped})
    expect(page.locator("#understanding .message")).to_contain_text("other.csv does not say")
    expect(page.locator("#unit")).to_have_value("")
    expect(page.locator(".ready")).to_have_count(0)
    expect(page.locator("#report_file")).to_be_hidden()


@pytest.mark.slow
def test_bad_input_gets_the_commands_message_and_the_page_lives_on(page, cli, tmp_path):
    files = {
        "empty.csv": b"",
        "photo.csv": bytes(range(256)) * 9,
        "cut.gz": gzip.compress(b"a")[:-6],
    }
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    with (tmp_path / "huge.csv").open("wb") as huge:
        huge.truncate(MOST_BYTES + 1)
    for name in [*files, "huge.csv"]:
        page.set_input_files("#upload", tmp_path / name)
        refusal = cli("inspect", tmp_path / name)[2].removeprefix("lengthwise: error: ")
        expect(page.locator("#understanding .message")).to_have_text(with_fields(refusal))

    page.select_option("#example", "Aphareus furca")
    command = command_with(page, "--mean-length")
    for field, value in (("lc", "ten"), ("lc", "-5"), ("lc", "9000")):
        page.fill(f"#{field}", value)
        refusal = cli(*command, f"--{field}={value}")[2].rpartition("error: ")[2]
        expect(page.locator("#answer .message")).to_have_text(with_fields(refusal))
    page.fill("#lc", command[command.index("--lc") + 1])
    assert_the_command_repeats_it(page, cli, tmp_path, "--mean-length")


@pytest.mark.slow
def test_a_files_text_stays_text(page):
    lengths = (220 + np.random.default_rng(1).gamma(2, 50, 600)).round()
    table = {"species": [HOSTILE, "b"] * 300, HOSTILE: ["a", "b", HOSTILE] * 200, "TL_mm": lengths}
    content = pd.DataFrame(table).to_csv(index=False).encode()
    page.set_input_files("#upload", {"name": f"{HOSTILE}.csv", "mimeType": "", "buffer": content})
    page.select_option("#species", HOSTILE)
    expect(page.locator("#answer .message")).to_contain_text(HOSTILE)
    page.fill("#taxon", "snappers")
    expect(page.locator("#answer h2")).to_have_text(HOSTILE)
    command = command_with(page, "snappers")
    assert command[command.index("--species") + 1] == HOSTILE
    assert page.locator("img").count() == 0


@pytest.mark.slow
def test_the_page_gives_a_life_history(page, cli, tmp_path):
    page.click("text=Life history")
    page.fill("#prior-taxon", "parrotfishes")
    expect(page.locator("#prior-answer .message")).to_contain_text("Unfished maximum length")
    page.fill("#prior-lmax", "653")
    assert cli(*command_with(page, "653", prefix="prior-"), "--out", tmp_path / "p.nc")[0] == 0
    prior = lw.load(downloaded(page, "#prior-saved"))
    pd.testing.assert_frame_equal(prior.summary(), lw.load(tmp_path / "p.nc").summary())
    median = prior.summary().loc["Linf", "median"]
    expect(page.locator("#prior-answer .estimates")).to_contain_text(f"{median:.0f}")
    page.click("#prior-answer ~ .taking summary")
    page.select_option("#prior-to", "ss3")
    assert downloaded(page, "#prior-export_file").read_text() == lw.export(prior, "ss3")


def status(address, path="/", method="GET", **headers):
    connection = http.client.HTTPConnection(urlsplit(address).netloc, timeout=60)
    connection.request(method, path, headers={k.replace("_", "-"): x for k, x in headers.items()})
    with connection.getresponse() as response:
        return response.status


def test_flags_after_a_files_own_words_are_named_as_fields():
    worded = with_fields("It holds several species: --unit, sp. two. Choose one with --species.")
    assert "species: --unit, sp. two. Choose" in worded
    assert "--species" not in worded


def test_only_its_own_tab_is_served(address):
    own, port = address.rstrip("/"), urlsplit(address).port
    assert status(address) == status(address, Host=f"localhost:{port}") == 200
    assert status(address, Host=f"other.example:{port}") == 403
    assert status(address, Sec_Fetch_Site="cross-site") == 403
    upgrade = {"Upgrade": "websocket", "Connection": "Upgrade", "Sec_WebSocket_Version": "13"}
    upgrade["Sec_WebSocket_Key"] = "A" * 22 + "=="
    assert status(address, "/websocket/", Origin=own, **upgrade) == 101
    for origin in ("http://other.example", f"http://127.0.0.1:{port + 1}", "null"):
        assert status(address, "/websocket/", Origin=origin, **upgrade) == 403
        assert status(address, "/session/a/upload/b", "POST", Origin=origin) == 403
    too_long = str(MOST_BYTES + 1)
    assert status(address, "/session/a/upload/b", "POST", Content_Length=too_long) == 413


@pytest.mark.skipif(not Path("/proc/net/tcp").exists(), reason="reads /proc")
def test_it_listens_on_loopback_and_ctrl_c_leaves_nothing(tmp_path):
    with serving(TMPDIR=str(tmp_path)) as (server, address):
        assert status(address) == 200
        sockets = Path("/proc/net/tcp").read_text()
        listening = re.findall(rf"(\w+):{urlsplit(address).port:04X} \S+ 0A", sockets)
        assert listening == ["0100007F"]
        assert list(tmp_path.iterdir())
        server.send_signal(signal.SIGINT)
        assert server.wait(60) == 130
    assert not list(tmp_path.iterdir())


def test_a_busy_port_and_a_missing_extra_are_explained(cli, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        code, _, error = cli("app", "--port", taken.getsockname()[1], "--no-browser")
    assert code == 2
    assert "Give another --port" in error
    monkeypatch.setattr("lengthwise.cli.app.find_spec", lambda name: None)
    assert ".[app]" in cli("app")[2]


def test_the_examples_names_give_their_taxa():
    for stock in lw.dataset("hawaii_unstudied_stocks").itertuples():
        assert lw.life_history(stock.stock, stock.lmax, draws=100).inputs["taxon"] == stock.taxon


@pytest.mark.parametrize(
    ("word", "typed"),
    [
        ("--lc", "--lc"),
        ("R&D.csv", '"R&D.csv"'),
        ("year<1990", '"year<1990"'),
        ('a "b" \\', '"a ""b"" \\\\"'),
    ],
)
def test_a_windows_command_quotes_what_its_shell_would_act_on(word, typed):
    assert quoted_for_windows(word) == typed
