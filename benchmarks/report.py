"""A benchmark returns tables; this sets them as a section of a Markdown page."""

import platform
import re
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

from tvcli.parallel.team import usable_cores

PAGES = Path(__file__).parents[1] / "docs" / "benchmarks"
RESULTS = Path(__file__).with_name("results")
"""The pages on the four papers are no part of the manual, and are kept here."""
PACKAGES = (
    "numpy", "scipy", "scikit-image", "opencv-python-headless", "bm3d", "pyproximal", "sporco"
)  # fmt: skip
CONTENTS = {
    "quality": (
        "Picture quality",
        [
            "best_quality",
            "hard_pictures",
            "noise_quality",
            "denoise_models",
            "denoise_measurements",
            "deblur_quality",
            "deblur_measurements",
            "inpaint_quality",
            "raw_order",
        ],
    ),
    "speed": (
        "Speed",
        ["best_speed", "photograph", "tv_speed", "tv_peers", "noise_speed", "deblur_speed"],
    ),
    "files": (
        "Files, folders and large images",
        ["batch", "batch_memory", "large_image", "large_volume", "tables", "writing"],
    ),
    "methods": (
        "The four paper commands",
        ["multigrid", "curvature_quality", "curvature_cost", "roe_quality", "roe_cost"],
    ),
    "papers": (
        "The papers' experiments",
        [
            "paper_chen_dong_hintermueller",
            "paper_chan_chen",
            "paper_marquina_osher",
            "paper_sun_chen",
            "paper_sun_chen_smoothers",
        ],
    ),
}
"""The title and the suites of each page."""


@dataclass(frozen=True)
class Table:
    """Measured figures. `method` says how they were taken, and `verdict` what they show."""

    title: str
    method: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    verdict: str = ""

    def __str__(self) -> str:
        lines = [self.header, ["---"] * len(self.header), *self.rows]
        grid = "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
        parts = [f"### {self.title}", self.method, grid, self.verdict]
        return "\n\n".join(filter(None, parts)) + "\n"


def machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    model = cpuinfo.exists() and re.search(r"model name\s*: (.*)", cpuinfo.read_text())
    processor = model[1] if model else platform.processor()
    return f"{usable_cores()} cores of {processor}"


def write_section(suite: str, docstring: str, tables: Sequence[Table]) -> None:
    """Replace a suite's part of its page. The docstring gives the heading and the introduction."""
    title, _, introduction = docstring.strip().partition("\n")
    parts = [
        f"## {title.removesuffix('.')}",
        introduction.strip(),
        f"Suite `{suite}`, on {machine()}.",
        "\n".join(map(str, tables)),
    ]
    store_section(suite, "\n\n".join(filter(None, parts)))


def store_section(suite: str, text: str) -> None:
    name = next(name for name, (_, suites) in CONTENTS.items() if suite in suites)
    in_manual = name not in ("methods", "papers")
    path, (title, suites) = (PAGES if in_manual else RESULTS) / f"{name}.md", CONTENTS[name]
    guide = "../benchmarks.md" if in_manual else "../../docs/benchmarks.md"
    old = path.read_text(encoding="utf-8") if path.exists() else ""
    _, *marked = re.split(r"<!-- (\w+) -->\n", old)
    sections = dict(zip(marked[::2], marked[1::2], strict=True)) | {suite: text}
    versions = ", ".join(f"{package} {metadata.version(package)}" for package in PACKAGES)
    parts = [
        f"# {title}",
        f"Written by [`make bench`]({guide}), last on {platform.system()} with "
        f"Python {platform.python_version()}, {versions}.",
        *(f"<!-- {each} -->\n{sections[each].strip()}" for each in suites if each in sections),
    ]
    path.write_text("\n\n".join(parts) + "\n", encoding="utf-8")
