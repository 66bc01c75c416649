"""Building tables straight from a file, with no server or database."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from pawspan.building.builder import Built, Source, build_tables
from pawspan.building.request import Recipe
from pawspan.engine.notices import Progress, unwatched
from pawspan.ingest import duck
from pawspan.ingest.options import ReadOptions
from pawspan.ingest.reader import Dataset, read_dataset


@dataclass(frozen=True)
class OpenFile:
    name: str
    dataset: Dataset
    workdir: Path

    def build(self, recipe: Recipe | None = None, progress: Progress = unwatched) -> Built:
        source = Source(
            self.name,
            f"The file {self.name}",
            self.dataset.description,
            self.dataset.typed,
            lambda: self.workdir / "original",
        )
        with duck.connect(self.workdir) as connection:
            return build_tables(connection, source, recipe or Recipe(), progress=progress)


def _stand_in(path: Path, link: Path) -> None:
    try:
        link.symlink_to(path)
    except OSError:  # Windows lets few users make links
        shutil.copyfile(path, link)


@contextmanager
def open_file(
    path: Path, options: ReadOptions | None = None, progress: Progress = unwatched
) -> Iterator[OpenFile]:
    with tempfile.TemporaryDirectory(prefix="pawspan-") as folder:
        workdir = Path(folder)
        # DuckDB would take a `*` or `[` in the user's path for a pattern.
        _stand_in(path.resolve(), link := workdir / "original")
        with duck.connect(workdir) as connection:
            dataset = read_dataset(
                connection, link, workdir, options or ReadOptions(), progress=progress
            )
        yield OpenFile(path.name, dataset, workdir)
