"""Table 1 of Xu-Wilson et al.: the two scores of the 2013 challenge."""

from host_tools.research.comparison.cases import recorded
from host_tools.research.comparison.experiments import PublicData, scored_rows
from host_tools.research.comparison.jobs import Runner
from host_tools.research.comparison.tables import Table, mean_of
from host_tools.wording import figure

TITLE = "Xu-Wilson et al. 2013: beat stacking and a vote"
NEEDS = ("challenge-2013",)

SETS = {"Set A": 25, "Set A extended": 75}  # the number of each one's last record
PAPER_SCORES = {  # events 4 and 5, for each set
    "pca-clustering": ((64.35, 9.94), (248.27, 18.68)),
    "pca-rules": ((7.02, 4.29), (165.28, 14.11)),
    "op-rules": ((12.70, 6.82), (243.55, 17.91)),
    "xu-wilson": ((5.00, 4.05), (146.76, 14.65)),
}
COLUMNS = ("challenge_rate_bpm2", "challenge_interval_percent")


def run(data: PublicData, runner: Runner) -> list[Table]:
    scored = scored_rows(recorded([data.path(NEEDS[0])]), list(PAPER_SCORES), runner)
    rows, sizes = [], {}
    for name, paper in PAPER_SCORES.items():
        rows.append([name])
        for (title, last), theirs in zip(SETS.items(), paper, strict=True):
            own = [row for row in scored if row["method"] == name and row["record"] <= f"a{last}"]
            sizes[title] = f"{len(own)} of the {last} records of {title}"
            rows[-1] += [
                f"{figure(mean_of(own, c), 1)} ({value:.1f})"
                for c, value in zip(COLUMNS, theirs, strict=True)
            ]
    header = ["Method", *(f"{title}, event {event}" for title in SETS for event in (4, 5))]
    note = f"The paper's figures are in brackets. Ours are on {' and '.join(sizes.values())}."
    return [Table("Challenge scores (lower is better)", header, rows, note)]
