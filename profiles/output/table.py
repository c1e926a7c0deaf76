"""A table of text, for the terminal (where it is Markdown too) and for HTML."""

from dataclasses import dataclass, field
from html import escape


@dataclass
class Table:
    """The first column holds names and the others figures. ``best`` marks cells (row, column)."""

    title: str
    header: list[str]
    rows: list[list[str]]
    best: set[tuple[int, int]] = field(default_factory=set)

    def mark_best(self, column: int, figures: list[float]) -> None:
        """Mark where a column's figures are highest."""
        top = max(figures)
        self.best |= {(row, column) for row, figure in enumerate(figures) if figure == top}

    def text(self) -> str:
        lines = [self.header, *self.rows]
        widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
        rule = ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])]
        padded = [
            [name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]
            for name, *cells in [self.header, rule, *self.rows]
        ]
        return "\n".join([self.title, "", *(f"| {' | '.join(line)} |" for line in padded)])

    def html(self) -> str:
        head = "".join(f"<th>{escape(cell)}</th>" for cell in self.header)
        body = "".join(f"<tr>{self._cells(row)}</tr>" for row in range(len(self.rows)))
        return (
            f'<p class="caption">{escape(self.title)}</p><div class="scroll"><table>'
            f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>"
        )

    def _cells(self, row: int) -> str:
        return "".join(
            ('<td class="best">' if (row, column) in self.best else "<td>") + f"{escape(cell)}</td>"
            for column, cell in enumerate(self.rows[row])
        )
