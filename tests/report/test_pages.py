"""The demo's report in headless Chromium, opened from disk."""

import json
import os
import re
import shutil
import subprocess

import pytest
from lxml import html

DRIVE = """<script>
addEventListener("load", () => {
  const seen = {}, shown = () => parseInt(byId("shown").textContent.replaceAll(",", ""));
  const set = (id, value) => {
    byId(id).value = value;
    byId("filters").dispatchEvent(new Event("input"));
  };
  seen.all = shown();
  set("quality", "gt5"); seen.gt5 = shown(); set("quality", "all");
  set("magnitude", 4); seen.large = shown(); set("magnitude", "");
  set("from", 2013); seen.late = shown(); set("from", "");
  set("colour", "depth");
  const box = canvas.getBoundingClientRect();
  for (let step = 0; step < 400 && !byId("event").querySelector("table"); step++) {
    const at = {clientX: box.left + box.width * (0.3 + 0.02 * (step % 20)), bubbles: true,
                clientY: box.top + box.height * (0.3 + 0.001 * step)};
    for (const kind of ["pointerdown", "pointerup"]) {
      canvas.dispatchEvent(new PointerEvent(kind, at));
    }
  }
  setTimeout(() => { document.title = JSON.stringify(seen); }, 500);
});
</script>"""


def browse(page, scratch):
    """The page once its scripts have run. Any console message fails."""
    if not shutil.which("chromium"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not installed")
    options = "--headless --no-sandbox --disable-gpu --disable-background-networking --dump-dom"
    options += " --enable-logging=stderr --virtual-time-budget=3000 --window-size=1300,1500"
    offline = "--host-resolver-rules=MAP * ~NOTFOUND"
    command = ["chromium", *options.split(), offline, f"--user-data-dir={scratch}", page.as_uri()]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert "CONSOLE" not in done.stderr, done.stderr
    return html.fromstring(done.stdout)


def test_links_lead_to_files_inside_the_report_and_each_figure_has_a_pdf(demo):
    report = demo.folder / "report"
    pages = list(report.rglob("*.html"))
    assert len(pages) >= 5 + (demo.clusters["n_events"] > 0).sum()
    for page in pages:
        for _, _, link, _ in html.parse(str(page)).getroot().iterlinks():
            if not link.startswith(("#", "data:")):
                target = (page.parent / link.split("#")[0]).resolve()
                assert target.is_file() and target.is_relative_to(report), (page, link)
    assert all(picture.with_suffix(".pdf").exists() for picture in report.rglob("*.png"))
    for asset in ("map.js", "style.css"):
        assert not re.search(r"https?:|fetch\(|XMLHttp|@import", (report / asset).read_text())


def test_the_map_filters_and_shows_a_picked_event(demo, tmp_path):
    report = shutil.copytree(demo.folder / "report", tmp_path / "sent")
    page = report / "index.html"
    page.write_text(page.read_text() + DRIVE)
    drawn, events = browse(page, tmp_path / "profile"), demo.catalogue.dropna(subset="latitude")
    assert json.loads(drawn.findtext(".//title")) == {
        "all": len(events),
        "gt5": (events["gt_km"] <= 5).sum(),
        "large": (events["magnitude"] >= 4).sum(),
        "late": (events["time"].dt.year >= 2013).sum(),
    }
    picked = drawn.get_element_by_id("event").text_content()
    assert any(name in picked for name in events["event_id"]) and "km" in picked


def test_other_pages_open_without_errors(demo, tmp_path):
    report = demo.folder / "report"
    for page in (
        report / "statistics.html",
        report / "earth.html",
        next((report / "clusters").rglob("*.html")),
    ):
        assert browse(page, tmp_path).findall(".//img")
