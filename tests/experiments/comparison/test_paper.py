import shutil
import subprocess
from xml.etree import ElementTree

import pytest
from tensorboard.backend.event_processing.plugin_event_accumulator import EventAccumulator
from tensorboard.util.tensor_util import make_ndarray

from roamgym import compare
from roamgym.experiments.comparison.record import Record
from roamgym.experiments.comparison.statistics import Results
from roamgym.experiments.comparison.suite import load_suite
from roamgym.experiments.comparison.verdict import verdict
from roamgym.experiments.doc_tables import with_tables

LABEL = r"[1] $x^2$ & 5% _a_ #{b} \input{c} <d|e> ~--"


def test_users_text_stays_text_and_their_own_files_stay(tmp_path, small_suite, figures):
    suite, out = small_suite({"name": "avoid", "label": LABEL}, "frontier", maps=["maze"], episodes=1), tmp_path / "out"
    (out / "figures").mkdir(parents=True)
    (out / "figures/coverage_by_time.pdf").write_text("my own")
    with pytest.warns(match="coverage_by_time.pdf was not written by roamgym"):
        compare(suite, out, jobs=1)
    assert (out / "figures/coverage_by_time.pdf").read_text() == "my own"
    for name in ("coverage_by_time", "coverage_by_distance", "trails_maze_seed_0", "trajectories_maze_seed_0"):
        assert ElementTree.parse(out / f"figures/{name}.svg").getroot().tag.endswith("svg")
    assert r"| \[1\] \$x^2\$ &amp; 5% \_a\_ #{b} \\input{c} &lt;d\|e&gt; \~-- |" in (out / "table.md").read_text(
        "utf-8"
    )
    latex = r"{[}1{]} \$x\textasciicircum{}2\$ \& 5\% \_a\_ \#\{b\} \textbackslash{}input\{c\} \textless{}d"
    assert latex in (out / "table.tex").read_text("utf-8")
    page = "<!-- one: agent less -->\n`roamgym compare goal`\n\n| old |\n\nText.\n"
    filled = with_tables(page, "one", (out / "table.md").read_text("utf-8"))
    assert "`\n\n| agent | less | success" in filled and filled.endswith("|\n\nText.\n") and "old" not in filled
    if shutil.which("pdflatex"):
        body = r"\input{table}\includegraphics{figures/trails_maze_seed_0}"
        preamble = r"\documentclass{article}\usepackage{booktabs,graphicx}"
        (out / "paper.tex").write_text(rf"{preamble}\begin{{document}}{body}\end{{document}}")
        subprocess.run(["pdflatex", "-halt-on-error", "paper"], cwd=out, check=True, capture_output=True)


def test_the_hospital_has_a_curve_and_every_tag_a_description(command, tmp_path, rows_in):
    words = "compare hospital --agents courier,avoid --episodes 1 --set max_time=40 --jobs 1"
    assert "cabinets visited" in command(*words.split())[1]
    visited = float(rows_in(tmp_path / "results")[0]["visited"])
    curve = [float(row["mean"]) for row in rows_in(tmp_path / "results", "curves.csv") if row["agent"] == "courier"]
    assert curve == sorted(curve) and curve[0] == 0 < curve[-1] == visited
    (run := EventAccumulator(str(tmp_path / "results/tensorboard/courier"))).Reload()
    assert make_ndarray(run.Tensors("visited/by_time")[-1].tensor_proto) == visited
    assert [event.step for event in run.Tensors("summary/visited")] == [0, 1_000_000]
    described = {tag: run.SummaryMetadata(tag).summary_description for tag in run.Tags()["tensors"]}
    assert "seconds" in described["visited/by_time"] and all("The step" in text for text in described.values())
    assert "By map" not in (tmp_path / "results/report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("one", "other", "sentence"),
    [
        ([(10, 1), (12, 1)] * 3, [(20, 1), (22, 1)] * 3, "a won, ahead of b: time 11.0 s against 21.0 s."),
        ([(10, 1), (12, 1)], [(20, 1), (22, 1)], "a ranks first, but"),
        ([(None, 0.19)] * 6, [(None, 0.5), (None, 0.58)] * 3, "b won, ahead of a: coverage 54.0% against 19.0%."),
        ([(10, 1), (30, 1)] * 3, [(29, 1), (12, 1)] * 3, "a ranks first, but its lead over b could be chance: time 20"),
        ([(10, 1), (30, 1)], [(10, 1), (30, 1)], "a and b are level."),
    ],
)
def test_the_verdict_claims_only_what_is_clear(one, other, sentence):
    suite = load_suite("explore", {"agents": "a,b", "maps": "rooms", "episodes": len(one)}, None)
    records = [
        Record((agent, 0, seed), {"outcome": "", "success": bool(time), "time": time, "coverage": seen}, 100, [], [])
        for agent, episodes in enumerate([one, other])
        for seed, (time, seen) in enumerate(episodes)
    ]
    results = Results(suite, records, [0.5])
    assert verdict(results, results.summary(), results.differences()).startswith(sentence)
