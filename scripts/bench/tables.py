"""Print results as Markdown."""

from collections.abc import Sequence


def print_table(title: str, columns: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """The first column names each row, and the others hold figures."""
    lines = [f"| {' | '.join(cells)} |" for cells in (columns, *rows)]
    lines.insert(1, "|---|" + "--:|" * (len(columns) - 1))
    print(f"\n## {title}\n", *lines, sep="\n", flush=True)
