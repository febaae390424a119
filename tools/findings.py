"""Print docs/findings.md, by running the five studies. `make findings` writes it."""

from __future__ import annotations

import os
from pathlib import Path

import pivotlab as pl
from pivotlab.studies.judging import TIME_MARGIN

STUDIES = {
    "karmarkar": "Woo and Park",
    "product-form": "Kim",
    "bartels-golub": "Moon",
    "quadratic": "Seo and Ryu",
    "minos": "Sung and Ahn",
}
#: For Kim's third experiment: those that the thesis names, and other small ones.
NETLIB = "afiro sc50a standata adlittle blend sc105 sc205 scagr7 share1b share2b lotfi israel e226"
INTRODUCTION = f"""# What the studies find

`make findings` runs [the five studies](papers.md) and writes this page. Kim's third experiment is
on these Netlib problems: {", ".join(NETLIB.split())}. The others are on generated problems.

A figure is a geometric mean of ratios over problems, with its 95% interval. A claim *holds* or
*fails* if Wilcoxon's test and that interval agree. A ratio of times must also be beyond
{TIME_MARGIN}, since a smaller one may not survive another machine. Within that, it is *clear, but
under the threshold*. Otherwise there is *no clear difference*. A claim that no run could
contradict, or that too few runs bear on, *cannot be tested*.
"""


def page() -> str:
    folder, lines = Path(os.environ["PIVOTLAB_DATA"]) / "netlib", [INTRODUCTION]
    for name, authors in STUDIES.items():
        files = [folder / f"{each}.mps.gz" for each in NETLIB.split()]
        report = pl.study(name, problems=files if name == "product-form" else (), progress=True)
        lines += [
            f"## {authors}",
            "",
            "| The paper's claim | Measured | Verdict |",
            "|---|---|---|",
        ]
        lines += [f"| {c.statement} | {c.measured} | {c.verdict} |" for c in report.claims] + [""]
    return "\n".join(lines)


if __name__ == "__main__":
    print(page(), end="")
