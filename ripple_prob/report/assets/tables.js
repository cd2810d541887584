"use strict";
for (const block of document.querySelectorAll(".table")) {
  const body = block.querySelector("tbody");
  const rows = [...body.rows];
  const headers = [...block.querySelectorAll("th")];
  const filter = block.querySelector("input");
  const collator = new Intl.Collator(undefined, { numeric: true });

  const show = () => {
    const wanted = filter ? filter.value.toLowerCase() : "";
    const text = (row) => [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase();
    body.replaceChildren(...rows.filter((row) => text(row).includes(wanted)));
  };
  filter?.addEventListener("input", show);

  headers.forEach((header, column) => header.addEventListener("click", () => {
    const numeric = header.classList.contains("number");
    const ascending = header.ariaSort ? header.ariaSort === "descending" : !numeric;
    const text = (row) => row.cells[column].textContent;
    const value = (row) => parseFloat(text(row).replaceAll(",", ""));
    const compare = (a, b) =>
      (numeric && value(a) - value(b)) || collator.compare(text(a), text(b));
    const empty = (row) => text(row) === "";
    rows.sort((a, b) => empty(a) - empty(b) || (ascending ? compare(a, b) : compare(b, a)));
    headers.forEach((other) => other.removeAttribute("aria-sort"));
    header.ariaSort = ascending ? "ascending" : "descending";
    show();
  }));
}
