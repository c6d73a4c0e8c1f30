"""Our figures beside the authors', and the paper's claims."""

from carsim.report import comparison, findings
from carsim.report.blocks import Bars, Cell, Section, Table, signed_share
from carsim.report.measures import long_waits, mean_text, measures_of
from carsim.study.paper import AUTHORS, FIGURES, LONG_WAITS, POLICIES, Claim
from carsim.study.results import Results

TITLE = "Hanna et al. (2016), run again"
VERDICTS = {True: Cell("yes", tone="good"), False: Cell("no", tone="bad"), None: Cell("not tested")}


def figure_charts(results: Results, figure: str) -> list[Bars]:
    """The panels of one of the paper's figures.

    A reproduction marks the authors' values. Other studies show the long waits that suit them.
    """
    if results.settings.command == "reproduce":
        return [comparison.bars(results, column, AUTHORS[column]) for column in FIGURES[figure]]
    columns = long_waits(results) if FIGURES[figure] == LONG_WAITS else FIGURES[figure]
    return [comparison.bars(results, column) for column in columns]


def paper_section(results: Results, claims: list[Claim]) -> Section:
    """The paper's Figures 2 to 4, a table of the same numbers, and the paper's claims."""
    charts = [
        Bars(f"Figure {figure[-1]}: {chart.title.lower()}", chart.unit, chart.bars)
        for figure in FIGURES
        for chart in figure_charts(results, figure)
    ]
    charts.insert(2, comparison.bars(results, "wait_mean"))
    return Section(
        "paper",
        "Beside the paper",
        "Bars are this run, with 95% intervals over its trials. Diamonds (◇) are the authors'"
        " values, from the plot data of their September 2015 draft.",
        [*charts, *tables(results, claims)],
    )


def tables(results: Results, claims: list[Claim]) -> list[Table]:
    """Our means beside the authors', if they ran any of these policies, and the claims."""
    both = _authors_table(results), _claims_table(claims, results.settings.units)
    return [table for table in both if table.rows]


def _claims_table(claims: list[Claim], unit: str) -> Table:
    def cell(text: str) -> Cell:
        """The claims hold only shares of distances, so no number needs converting."""
        return Cell(text.replace("miles", unit))

    return Table(
        "The paper's claims",
        ["Claim", "Borne out", "In this run"],
        [[cell(claim.text), VERDICTS[claim.holds], cell(claim.evidence)] for claim in claims],
        prose=True,
    )


def _authors_table(results: Results) -> Table:
    def ours(policy: str, column: str) -> Cell:
        change = results.mean(policy, column).mean / AUTHORS[column][policy] - 1
        return Cell(mean_text(results, policy, column), f"({signed_share(change)})")

    rows, measures = [], measures_of(results.settings)
    for policy in (name for name in results.policies if name in POLICIES):
        rows.append([Cell(policy), *(ours(policy, column) for column in AUTHORS)])
        theirs = (f"{AUTHORS[name][policy] * measures[name].factor:,.5g}" for name in AUTHORS)
        rows.append([Cell(text, tone="aside") for text in ("  the authors", *theirs)])
    header = ["Policy", *(measures[column].label for column in AUTHORS)]
    return Table("This run against the authors", header, rows)


def finding(results: Results, claims: list[Claim]) -> str:
    """Say how many of the claims hold, and then compare the policies."""
    tested = [claim.holds for claim in claims if claim.holds is not None]
    if not tested:
        return findings.finding(results)
    tally = f"all {len(tested)}" if all(tested) else f"{sum(tested)} of the {len(tested)}"
    return f"This run bears out {tally} claims tested. {findings.finding(results)}"
