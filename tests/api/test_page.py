"""The page, in headless Chromium."""

import gzip
import html
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import lengthwise as lw
from lengthwise.app.wording import for_the_page
from lengthwise.data.reading.limits import MOST_BYTES
from lengthwise.fitting.results.verdict import chance

from tests.browser import browsing, serving
from tests.helpers import FIXTURES, chromium, reference
from tests.simulators.places import simulated_places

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


def upload(page, path, box="upload"):
    """It waits, since a new file clears whatever has been typed."""
    page.set_input_files(f"#{box}", path)
    expect(page.locator(f"#{box}_remove")).to_contain_text(Path(path).name)


def pick(page, species):
    page.select_option("#species", species)
    expect(page.locator("#answer h2")).to_have_text(species)


def fish(scale=50, count=400, seed=1):
    return (220 + np.random.default_rng(seed).gamma(3, scale, count)).round()


def assert_it_shows(page, fit):
    spr = fit.summary().loc["SPR", "median"]
    shown = (
        f"overfished is {chance(fit.p_overfished)}. Its spawning potential (SPR) is about {spr:.0%}"
    )
    expect(page.locator("#answer")).to_contain_text(shown)
    expect(page.locator("#answer .status")).to_contain_text(f"Verdict: {fit.verdict}.")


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
    pick(page, "snappers")
    expect(page.locator("#answer")).to_contain_text("These lengths are simulated")
    Path("simulated_landings.csv").write_bytes(downloaded(page, "#example_file").read_bytes())
    page.fill("#lmax", "72cm")
    page.select_option("#lmax_from", "unfished")
    page.locator("#lc_slider").fill("280")
    expect(page.locator("#slider output")).to_have_text("280 mm")
    fit = assert_the_command_repeats_it(page, cli, tmp_path, "--lmax 72cm", "--lc 280", "unfished")
    assert (fit.verdict, fit.inputs["lmax"]) == ("overfished", 720)

    page.click("#answer ~ .taking summary")
    page.select_option("#to", "jabba")
    expect(page.locator("#export_button")).to_contain_text("Download for JABBA")
    assert downloaded(page, "#export_file").read_text() == lw.export(fit, "jabba")

    page.select_option("#species", "groupers")  # and nothing of the snappers may linger
    assert not {"--lc", "--lmax"} & set(command_with(page, "assess groupers"))
    expect(page.locator("#lmax")).to_have_value("")
    expect(page.locator("#lmax_from")).to_have_value("")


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
    latest = page.locator("#answer .indicators th", has_text="2014").bounding_box()
    assert 0 <= latest["x"] <= width - latest["width"]
    if width < 1000:
        page.click("#brief a")
        expect(page.locator("#answer h2")).to_be_in_viewport()
    page.click("#answer summary")
    assert not re.search(r"--[a-z]|give sl50|\w\(\)", page.inner_text("#answer"))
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
    upload(page, name)
    given = []
    for option, answer in answers.items():
        refusal = cli("assess", "snappers", "--lengths", name, *given)[2].partition("error: ")[2]
        expect(page.locator("#understanding .message")).to_have_text(for_the_page(refusal))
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
@pytest.mark.parametrize("width", [1280, 375])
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
        assert page.locator("#overview .bar svg").last.bounding_box()["width"] > 150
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
    expect(shown).to_contain_text("Maximum length")
    expect(shown).to_be_in_viewport()


@pytest.mark.slow
def test_a_slider_and_a_reference_sample_reach_the_report(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(1)
    fished, unfished = (220 + rng.gamma(3, scale, 500).round() for scale in (35, 50))
    fish = {"zone": ["open", "reserve"] * 500, "length_mm": np.c_[fished, unfished].ravel()}
    pd.DataFrame(fish).to_csv("fish.csv", index=False)
    pd.DataFrame({"length_mm": unfished + 5}).to_csv("remote.csv", index=False)
    upload(page, "fish.csv")
    page.fill("#taxon", "Nassau grouper")
    page.click(".match >> text=groupers")
    page.click("#reference_sample summary")
    page.select_option("#reference", "zone=reserve")
    expect(page.locator("#answer")).to_contain_text("a reference sample from a less fished")

    page.locator("#what_if_size").fill("350")
    page.locator("#what_if_cut").fill("20")
    expect(page.locator("#what_if output")).to_have_text(["350 mm", "20%"])
    expect(page.locator("#what_if_answer")).to_contain_text("350 mm and 20% less effort")
    assert "--also" not in command_with(page)
    assert "20% less effort" not in downloaded(page, "#report_file").read_text()

    page.click("#what_if_add")
    expect(page.locator("#answer .options")).to_contain_text("350 mm and 20% less effort")
    words = "--reference zone=reserve", "--also size=350,effort=0.8"
    fit = assert_the_command_repeats_it(page, cli, tmp_path, *words)
    option = lw.compare_options(fit, also="size=350,effort=0.8").iloc[-1]
    expect(page.locator("#what_if_answer")).to_contain_text(f"to {option['p_overfished']:.0%}.")

    advice = page.locator("#answer .recommendation strong").inner_text()
    assert advice in html.unescape(downloaded(page, "#report_file").read_text())
    page.click("#what_if_remove")
    expect(page.locator("#answer .options")).not_to_contain_text("20% less effort")

    upload(page, "remote.csv", "reference_upload")
    assert_the_command_repeats_it(page, cli, tmp_path, "--reference remote.csv")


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
        expect(page.locator("#understanding .message")).to_have_text(for_the_page(refusal))

    page.select_option("#example", "Aphareus furca")
    command = command_with(page, "--mean-length")
    for field, value in (("lc", "ten"), ("lc", "-5"), ("lc", "9000")):
        page.fill(f"#{field}", value)
        refusal = cli(*command, f"--{field}={value}")[2].rpartition("error: ")[2]
        expect(page.locator("#answer .message")).to_have_text(for_the_page(refusal))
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
    expect(page.locator("#prior-answer .warnings")).to_contain_text("\u201cMaximum length\u201d")
    page.fill("#prior-lmax", "653")
    assert cli(*command_with(page, "653", prefix="prior-"), "--out", tmp_path / "p.nc")[0] == 0
    prior = lw.load(downloaded(page, "#prior-saved"))
    pd.testing.assert_frame_equal(prior.summary(), lw.load(tmp_path / "p.nc").summary())
    median = prior.summary().loc["Linf", "median"]
    expect(page.locator("#prior-answer .estimates")).to_contain_text(f"{median:.0f}")
    page.click("#prior-answer ~ .taking summary")
    page.select_option("#prior-to", "ss3")
    assert downloaded(page, "#prior-export_file").read_text() == lw.export(prior, "ss3")


@pytest.mark.slow
def test_a_mean_length_needs_no_standard_error(page):
    page.fill("#taxon", "Lutjanus gibb")
    page.click(".match >> text=Lutjanus gibbus")
    given = {"lmax": 480, "lc": 250, "mean_length": 320}
    for name, value in given.items():
        page.fill(f"#{name}", str(value))
    expect(page.locator("#answer .warnings").first).to_contain_text("30 fish, to be cautious")
    assert_it_shows(page, lw.assess("Lutjanus gibbus", **given, seed=1))
    page.fill("#n", "400")
    page.select_option("#lmax_from", "catch")
    command_with(page, "--n 400", "--lmax-from catch")
    assert_it_shows(page, lw.assess("Lutjanus gibbus", **given, n=400, lmax_from="catch", seed=1))


@pytest.mark.slow
def test_nothing_lingers_of_what_was_typed_or_removed(page, tmp_path):
    for name in ("catch.csv", "remote.csv"):
        pd.DataFrame({"length_mm": fish()}).to_csv(tmp_path / name, index=False)
    page.fill("#lmax", "700")
    page.select_option("#gear", "trap")
    page.fill("#mean_length", "300")
    expect(page.locator("#answer")).to_contain_text("Say what fish")
    upload(page, tmp_path / "catch.csv")
    for name in ("lmax", "gear", "mean_length"):
        expect(page.locator(f"#{name}")).to_have_value("")
    page.fill("#taxon", "snappers")
    assert not {"--lmax", "--gear"} & set(command_with(page, "catch.csv"))
    page.fill("#taxon", "")

    page.click("#reference_sample summary")
    box = page.locator("#reference_sample input[type=text]")
    for drop_it in (
        lambda: page.click("#reference_upload_remove"),
        lambda: page.select_option("#reference", ""),
        lambda: upload(page, tmp_path / "remote.csv"),
    ):
        upload(page, tmp_path / "remote.csv", "reference_upload")
        expect(box).to_have_value("remote.csv")
        drop_it()
        expect(box).to_have_value("")
        expect(page.locator("#reference_upload_remove")).to_have_count(0)

    page.click("#upload_remove")
    expect(page.locator("#answer")).to_contain_text("Drop in a file")
    expect(page.locator("#drop input[type=text]")).to_have_value("")
    expect(page.locator("#mean_length")).to_be_visible()


@pytest.mark.slow
def test_a_stock_has_one_answer_in_the_table_after_a_click_and_in_python(page, tmp_path):
    """The first has a local name, and the second no fish in the reserve."""
    parts = [("kakap", "open", 35), ("kakap", "reserve", 50), ("Lutjanus bohar", "open", 60)]
    table = pd.concat(
        pd.DataFrame({"species": name, "zone": zone, "length_mm": fish(scale, seed=scale)})
        for name, zone, scale in parts
    ).assign(family="Lutjanidae", gear="gillnet")
    table.to_csv(path := tmp_path / "fish.csv", index=False)
    kakap, bohar = (lw.read_lengths(path, species=x) for x in ("kakap", "Lutjanus bohar"))
    fits = {
        "kakap": lw.assess("Lutjanidae", lengths=kakap, reference="zone=reserve", seed=1),
        "Lutjanus bohar": lw.assess("Lutjanus bohar", lengths=bohar, seed=1),
    }
    upload(page, path)
    page.click("#reference_sample summary")
    page.select_option("#reference", "zone=reserve")
    for name, fit in fits.items():
        page.click("#every_species")
        row = page.locator("#overview tr", has_text=name)
        expect(row.locator("td").nth(2)).to_contain_text(chance(fit.p_overfished))
        expect(page.locator("#answer")).to_contain_text(re.compile("without a reference.*bohar"))
        summary = pd.read_csv(downloaded(page, "#summary_file"), index_col="stock")
        assert summary.loc[name, "p_overfished"] == pytest.approx(fit.p_overfished)
        option = lw.compare_options(fit)["recommended"].idxmax()
        assert summary.loc[name, "option"] == option

        row.locator("a").click()
        assert_it_shows(page, fit)
        expect(page.locator("#answer .chosen")).to_contain_text(option, ignore_case=True)
        expect(page.locator("#answer .warnings").first).to_contain_text(
            "'gillnet', is taken to miss"
        )
        advice = page.locator("#answer .recommendation").inner_text().partition(". ")[2]
        assert advice in html.unescape(downloaded(page, "#report_file").read_text())
    expect(page.locator("#answer .message")).to_contain_text("too few of these fish")

    page.select_option("#gear", "spear")
    speared = lw.assess("Lutjanus bohar", lengths=bohar, gear="spear", seed=1)
    assert speared.p_overfished != fits["Lutjanus bohar"].p_overfished
    assert_it_shows(page, speared)
    page.click("#every_species")
    command_with(page, "batch", "--gear spear", "--reference zone=reserve")
    row = page.locator("#overview tr", has_text="bohar")
    expect(row.locator("td").nth(2)).to_contain_text(chance(speared.p_overfished))


@pytest.mark.slow
def test_a_question_is_in_view_and_a_wrong_unit_is_blamed_on_the_unit(page, tmp_path):
    page.set_viewport_size({"width": 1280, "height": 600})
    table = pd.DataFrame({"species": ["Lutjanus gibbus", "snappers"] * 200, "length": fish() / 10})
    table = table.assign(**{f"remark_{letter}": "none" for letter in "abcdefghijklmnopqrst"})
    table.to_csv(path := tmp_path / "wide.csv", index=False)
    page.locator("#lmax").scroll_into_view_if_needed()
    upload(page, path)
    expect(page.locator("#understanding .message")).to_be_in_viewport(ratio=0.99)
    expect(page.locator("#unit")).to_be_in_viewport(ratio=0.99)

    page.select_option("#unit", "mm")
    page.select_option("#species", "Lutjanus gibbus")
    message = page.locator("#answer .message")
    expect(message).to_contain_text("Check the file's \u201cUnit\u201d")
    expect(message).not_to_contain_text("Maximum length")
    page.fill("#lc", "250")
    message.locator("a").click()
    expect(page.locator("#unit")).to_be_focused()
    page.click("#every_species")
    expect(page.locator("#answer")).to_contain_text("of Lutjanus gibbus. Check the file's")


@pytest.mark.slow
def test_a_reference_that_is_picked_while_the_file_is_read_again_is_kept(page, tmp_path):
    table = pd.DataFrame({"zone": ["open", "reserve"] * 200, "length": fish()})
    table.to_csv(path := tmp_path / "fish.csv", index=False)
    upload(page, path)
    page.click("#reference_sample summary")
    field = page.wait_for_selector("#reference")
    page.select_option("#unit", "mm")
    field.select_option("zone=reserve")
    page.fill("#taxon", "snappers")
    assert "zone=reserve" in command_with(page, "snappers")
    assert field.evaluate("field => field.isConnected")


@pytest.mark.slow
def test_places_are_compared_beside_every_species(page, tmp_path):
    species = lw.dataset("hawaii_studied_stocks").query("linf > 550")
    fishing = pd.Series({"Open": 3.0, "Reserve": 1 / 3})
    fish = simulated_places(species, fishing, np.random.default_rng(1), (200, 400), shared_sd=0)
    fish.to_csv(path := tmp_path / "fish.csv", index=False)
    page.set_input_files("#upload", path)
    page.click("#every_species")
    page.select_option("#by", "place", timeout=120_000)
    expect(page.locator("#places_found")).to_contain_text("heavier at Open", timeout=300_000)
    assert "heavier at Open" in downloaded(page, "#report_file").read_text(encoding="utf-8")
