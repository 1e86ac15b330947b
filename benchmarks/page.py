"""How soon the page answers a change of Lc: python -m benchmarks.page [FILE SPECIES]

Needs Chromium. Without a file it takes the bundled example.
"""

import shutil
import sys

from benchmarks.targets import report
from benchmarks.timing import seconds, unit
from tests.browser import browsing, serving


def main(file=None, species="groupers"):
    with serving() as (_, address), browsing(shutil.which("chromium")) as browser:
        page = browser.new_page()
        page.goto(address)
        if file:
            page.set_input_files("#upload", file)
        else:
            page.select_option("#example", "simulated_landings")
        page.select_option("#species", species)
        page.wait_for_selector(".ready")

        def change(lc):
            page.fill("#lc", str(lc))
            shown = f"Fully caught today{lc} mm" if lc else "Half are caught"
            page.locator("#answer .sizes", has_text=shown).wait_for()

        times = [seconds(lambda lc=lc: change(lc)) for lc in (*range(260, 400, 20), "")]

        def slide(size):
            page.locator("#what_if_size").fill(str(size))
            page.locator("#what_if_answer", has_text=f"{size} mm").wait_for()

        slides = [seconds(lambda size=size: slide(size)) for size in (300, 350, 400)]
    report("One unit, seconds", unit())
    report("From a change of Lc to its answer: median, seconds", sorted(times)[len(times) // 2])
    report("The longest of eight, seconds", max(times), most=2)
    report("From a move of the size limit to its answer, at worst, seconds", max(slides), most=2)


if __name__ == "__main__":
    main(*sys.argv[1:])
