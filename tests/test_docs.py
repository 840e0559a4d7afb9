import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


@pytest.mark.parametrize(("page", "printed"), [("README.md", "success"), ("docs/comparing.md", "report.html")])
def test_the_examples_run(tmp_path, monkeypatch, capsys, page, printed):
    monkeypatch.chdir(tmp_path)
    exec(blocks(ROOT / page, "python")[0], {})
    assert printed in capsys.readouterr().out


def test_the_example_agent_drives_the_example_robot(command, tmp_path):
    (tmp_path / "mine.py").write_text(blocks(ROOT / "docs/agents.md", "python")[0])
    (tmp_path / "robot.yaml").write_text(blocks(ROOT / "docs/robots.md", "yaml")[0], "utf-8")
    status, out, _ = command(
        "run", "cover", "--agent", "mine:Roomiest", "--set", "robot=robot.yaml", "--set", "max_time=5"
    )
    assert status == 0
    assert "timeout" in out


def test_links_lead_somewhere():
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))]
    assert links
    assert [link for page, link in links if not (page.parent / link).exists()] == []
