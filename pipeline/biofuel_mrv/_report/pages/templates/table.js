// Sorts, filters and pages each long table. Only one page of its rows is ever in the document.
const SEARCHED_COLUMNS = 4; // the first ones: id, name, portfolio and methodology
const collator = new Intl.Collator("en", { numeric: true });
const formatCount = (number) => number.toLocaleString("en");

for (const block of document.querySelectorAll(".paged")) {
  const [search, status, table, hiddenRows, shown] = ["input", "select", "table", "template", "[aria-live]"]
    .map((selector) => block.querySelector(selector));
  const [previous, next] = block.querySelectorAll("p > button");
  const body = table.tBodies[0];
  const pageRows = Number(block.dataset.pageRows);
  const entries = [...body.rows, ...hiddenRows.content.children].map((row) => {
    const keys = [...row.cells].map(({ dataset, textContent }) =>
      dataset.value === undefined ? textContent : dataset.value === "" ? null : Number(dataset.value));
    const words = keys.slice(0, SEARCHED_COLUMNS).filter((key) => typeof key === "string");
    return { row, keys, text: words.join(" ").toLowerCase(), statuses: row.dataset.status.split("|") };
  });
  let page = 0;

  function turnTo(number) {
    page = number;
    const text = search.value.trim().toLowerCase();
    const matches = entries.filter(
      (entry) => entry.text.includes(text) && (!status.value || entry.statuses.includes(status.value)));
    const first = page * pageRows;
    const rows = matches.slice(first, first + pageRows).map((entry) => entry.row);
    body.replaceChildren(...rows);
    shown.textContent = rows.length
      ? `Showing ${formatCount(first + 1)} to ${formatCount(first + rows.length)} of ${formatCount(matches.length)}.`
      : "No project matches.";
    previous.disabled = page === 0;
    next.disabled = first + pageRows >= matches.length;
    next.parentElement.hidden = matches.length <= pageRows;
  }

  function sortBy(header) {
    const direction = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const cell of header.parentElement.cells) cell.removeAttribute("aria-sort");
    header.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
    entries.sort((first, second) => {
      const [a, b] = [first.keys[header.cellIndex], second.keys[header.cellIndex]];
      if (a === null || b === null) return (a === null) - (b === null); // unknown figures go last
      return direction * (typeof a === "number" ? a - b : collator.compare(a, b));
    });
    turnTo(0);
  }

  for (const header of table.querySelectorAll("th:has(button)")) {
    header.addEventListener("click", () => sortBy(header));
  }
  search.addEventListener("input", () => turnTo(0));
  status.addEventListener("change", () => turnTo(0));
  previous.addEventListener("click", () => turnTo(page - 1));
  next.addEventListener("click", () => turnTo(page + 1));
  turnTo(0);
}
