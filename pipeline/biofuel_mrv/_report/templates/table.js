// Sorts, filters and pages the table of projects. Only one page of rows is ever in the document.
const byId = (id) => document.getElementById(id);
const table = byId("projects");
const body = table.tBodies[0];
const pageRows = Number(table.dataset.pageRows);
const collator = new Intl.Collator("en", { numeric: true });
const projects = [...body.rows, ...byId("further-projects").content.children].map((row) => {
  const cells = [...row.cells];
  const keys = cells.map(({ dataset, textContent }) =>
    dataset.value === undefined ? textContent : dataset.value === "" ? null : Number(dataset.value));
  return { row, keys, text: keys.slice(0, 4).join(" ").toLowerCase() };
});
let page = 0;

function show() {
  const text = byId("search").value.trim().toLowerCase();
  const status = byId("status").value;
  const matches = projects.filter(
    (each) => each.text.includes(text) && (!status || each.row.dataset.status === status));
  const first = page * pageRows;
  const rows = matches.slice(first, first + pageRows).map((each) => each.row);
  body.replaceChildren(...rows);
  const count = (number) => number.toLocaleString("en");
  byId("shown").textContent = rows.length
    ? `Showing ${count(first + 1)} to ${count(first + rows.length)} of ${count(matches.length)}.`
    : "No project matches.";
  byId("previous").disabled = page === 0;
  byId("next").disabled = first + pageRows >= matches.length;
  byId("next").parentElement.hidden = matches.length <= pageRows;
}

function sortBy(header) {
  const direction = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const each of header.parentElement.cells) each.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
  projects.sort((first, second) => {
    const [a, b] = [first.keys[header.cellIndex], second.keys[header.cellIndex]];
    if (a === null || b === null) return (a === null) - (b === null); // unknown figures go last
    return direction * (typeof a === "number" ? a - b : collator.compare(a, b));
  });
}

function turnTo(number) {
  page = number;
  show();
}

for (const header of table.tHead.rows[0].cells) {
  header.addEventListener("click", () => {
    sortBy(header);
    turnTo(0);
  });
}
byId("search").addEventListener("input", () => turnTo(0));
byId("status").addEventListener("change", () => turnTo(0));
byId("previous").addEventListener("click", () => turnTo(page - 1));
byId("next").addEventListener("click", () => turnTo(page + 1));
show();
