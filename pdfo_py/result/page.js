// The history of the report, one page of rows at a time, sorted by any column.
// All text goes in through textContent, so none of it is read as HTML.
"use strict";
const PAGE = 50;

function add(parent, tag, text = "") {
  const element = parent.appendChild(document.createElement(tag));
  element.textContent = text;
  return element;
}

// Return the rows in the order of a column. Empty cells come last in both directions.
function sortedRows(column, direction) {
  const numbers = column.map((cell) => Number(cell.replace(/^(-?)inf$/, "$1Infinity")));
  const keys = numbers.some(Number.isNaN) ? column : numbers;
  const compare = (a, b) => direction * ((keys[a] > keys[b]) - (keys[a] < keys[b]));
  return [...column.keys()].sort((a, b) => !column[a] - !column[b] || compare(a, b));
}

function showHistory(place, names, columns) {
  const count = columns[0].length;
  const lastStart = Math.floor((count - 1) / PAGE) * PAGE;
  let order = [...columns[0].keys()], start = 0, sortedBy = 0, direction = 1;

  place.replaceChildren();
  const bar = add(place, "nav"), table = add(place, "table");
  const moves = {
    First: () => 0, Previous: () => start - PAGE, Next: () => start + PAGE, Last: () => lastStart,
  };
  for (const [name, target] of count > PAGE ? Object.entries(moves) : []) {
    add(bar, "button", name).onclick = () => show(target());
  }
  const position = add(bar, "span"), head = add(add(table, "thead"), "tr"), body = add(table, "tbody");
  const shown = [...names.keys()].filter((k) => columns[k].some(Boolean));
  const style = (k) => (k === names.length - 1 ? "text" : "");
  const headings = shown.map((k) => {
    const button = add(Object.assign(add(head, "th"), { className: style(k) }), "button");
    button.onclick = () => {
      direction = k === sortedBy ? -direction : 1;
      sortedBy = k;
      order = sortedRows(columns[k], direction);
      show(0);
    };
    return button;
  });

  function show(first) {
    start = Math.max(0, Math.min(first, lastStart));
    const rows = order.slice(start, start + PAGE);
    position.textContent =
      `Rows ${start + 1} to ${start + rows.length} of ${count}. Click a heading to sort.`;
    shown.forEach((k, i) => {
      headings[i].textContent = names[k] + (k !== sortedBy ? "" : direction > 0 ? " ▲" : " ▼");
    });
    body.replaceChildren();
    for (const row of rows) {
      const line = add(body, "tr");
      for (const k of shown) add(line, "td", columns[k][row]).className = style(k);
    }
  }
  show(0);
}

const source = document.getElementById("history-data");
if (source) {
  const { names, columns } = JSON.parse(source.textContent);
  showHistory(document.getElementById("history"), names, columns.map((text) => text.split("\t")));
}
