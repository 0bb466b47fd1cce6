"use strict";
const find = document.getElementById("find");

function showMatches() {
  const wanted = find.value.trim().toLowerCase();
  const counts = [...document.querySelectorAll("#order-rows, #pallet-rows")].map((table) => {
    const names = table.id === "order-rows" ? 3 : 1; // the cells that hold an id, a load or a pallet
    const rows = [...table.tBodies].flatMap((body) => [...body.rows]);
    for (const row of rows) {
      const cells = [...row.cells].slice(0, names);
      row.hidden = !cells.some((cell) => cell.textContent.toLowerCase().includes(wanted));
    }
    return rows.filter((row) => !row.hidden).length;
  });
  const [pallets, orders] = [0, ...counts].slice(-2);
  document.getElementById("found").textContent = wanted ? `Pallets: ${pallets}. Orders: ${orders}.` : "";
}

find.addEventListener("input", showMatches);
addEventListener("pageshow", () => setTimeout(showMatches)); // Back puts the text in again only then
