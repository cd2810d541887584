// Sorts a table by the heading that is clicked, and filters it by what is typed above it.
"use strict";
{
  const collator = new Intl.Collator(undefined, { numeric: true });

  const textOf = (row) => [...row.cells].map((cell) => cell.textContent).join(" ");
  const numberIn = (text) => parseFloat(text.replaceAll(",", ""));

  // Equal numbers, and cells that hold none, are compared as text.
  const compareCells = (a, b, numeric) => {
    const difference = numeric ? numberIn(a) - numberIn(b) : 0;
    return difference || collator.compare(a, b);
  };

  // Empty cells go last in either direction.
  const sortRows = (rows, column, numeric, ascending) =>
    rows.sort((first, second) => {
      const a = first.cells[column].textContent;
      const b = second.cells[column].textContent;
      if (a === b) return 0;
      if (a === "") return 1;
      if (b === "") return -1;
      return ascending ? compareCells(a, b, numeric) : compareCells(b, a, numeric);
    });

  for (const block of document.querySelectorAll(".table")) {
    const body = block.querySelector("tbody");
    const rows = [...body.rows];
    const headers = [...block.querySelectorAll("th")];
    const filter = block.querySelector("input");

    const show = () => {
      const wanted = filter ? filter.value.toLowerCase() : "";
      body.replaceChildren(...rows.filter((row) => textOf(row).toLowerCase().includes(wanted)));
    };

    // A first click puts the largest number, or the first name, on top; the next turns it round.
    const sortBy = (header, column) => {
      const numeric = header.classList.contains("number");
      const ascending = header.ariaSort ? header.ariaSort === "descending" : !numeric;
      sortRows(rows, column, numeric, ascending);
      for (const other of headers) other.removeAttribute("aria-sort");
      header.ariaSort = ascending ? "ascending" : "descending";
      show();
    };

    filter?.addEventListener("input", show);
    headers.forEach((header, column) => {
      header.addEventListener("click", () => sortBy(header, column));
    });
  }
}
