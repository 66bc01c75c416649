"""A wheel, and an install from git, each in a new environment away from the checkout."""

import subprocess
import sys

import pytest

from tests.support.calls import ok, table_of, upload
from tests.support.needs import ROOT, outside, published
from tests.support.servers import Site


@pytest.mark.parametrize("source", ["wheel", "git"])
@pytest.mark.slow
def test_an_installed_copy_migrates_and_reproduces_the_papers(source, tmp_path):
    python = tmp_path / "venv/bin/python"
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "venv"], check=True)
    wanted = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        subprocess.run(
            [python, "-m", "pip", "wheel", "-q", "--no-deps", "-w", tmp_path, ROOT], check=True
        )
        (wanted,) = tmp_path.glob("*.whl")
    subprocess.run(
        [python, "-m", "pip", "install", "-q", "-c", ROOT / "requirements.txt", wanted], check=True
    )

    with Site(tmp_path, python=python) as site:
        api = site.serve().client()
        assert (
            round(ok(api.get("/v1/tables/us-dogs/expectancy?age=0"))["expectancy"]["value"], 2)
            == 12.69
        )
        assert api.get("/web/patient.js").is_success
        assert "pet-lifespan" in api.get("/widget.js").text
        for path, e0 in (
            (published("montoya2023_cats.csv"), 11.18),
            (outside("vetcompass_dogs.xlsx"), 11.23),
        ):
            assert round(table_of(api, upload(api, path))["rows"][0]["ex"], 2) == e0
