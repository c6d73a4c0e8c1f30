"""Our figures beside the authors', and the paper's claims."""

from carsim.report import comparison
from carsim.report.blocks import Bars, Cell, Section, Table, number
from carsim.study.paper import AUTHORS, FIGURES, POLICIES, Claim
from carsim.study.results import Results

TITLE = "Hanna et al. (2016), run again"
VERDICTS = {True: Cell("yes", tone="good"), False: Cell("no", tone="bad"), None: Cell("not tested")}


def figure_charts(results: Results, figure: str) -> list[Bars]:
    """The panels of one of the paper's figures, with the authors' values in a reproduction."""
    beside = results.settings.command == "reproduce"
    return [
        comparison.bars(results, column, AUTHORS[column] if beside else None)
        for column in FIGURES[figure]
    ]


def paper_section(results: Results, claims: list[Claim]) -> Section:
    """Figures 2-4, the same as a table, and the claims."""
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
    return [table for table in (_authors_table(results), _claims_table(claims)) if table.rows]


def _claims_table(claims: list[Claim]) -> Table:
    return Table(
        "The paper's claims",
        ["Claim", "Borne out", "In this run"],
        [[Cell(claim.text), VERDICTS[claim.holds], Cell(claim.evidence)] for claim in claims],
        prose=True,
    )


def _authors_table(results: Results) -> Table:
    def ours(policy: str, column: str) -> Cell:
        mean = results.mean(policy, column).mean
        return Cell(number(mean), f"({mean / AUTHORS[column][policy] - 1:+.0%})")

    rows = []
    for policy in (name for name in results.policies if name in POLICIES):
        rows.append([Cell(policy), *(ours(policy, column) for column in AUTHORS)])
        theirs = (f"{AUTHORS[column][policy]:,g}" for column in AUTHORS)
        rows.append([Cell(text, tone="aside") for text in ("  the authors", *theirs)])
    header = ["Policy", *(comparison.MEASURES[column].label for column in AUTHORS)]
    return Table("This run against the authors", header, rows)


def finding(results: Results, claims: list[Claim]) -> str:
    """The tally of claims, then the comparison."""
    tested = [claim.holds for claim in claims if claim.holds is not None]
    if not tested:
        return comparison.finding(results)
    tally = f"all {len(tested)}" if all(tested) else f"{sum(tested)} of the {len(tested)}"
    return f"This run bears out {tally} claims tested. {comparison.finding(results)}"
