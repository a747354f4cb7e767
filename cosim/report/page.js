// Draws the charts and wires the controls. Names reach the page only as text, never as markup.

const read = (element) => JSON.parse(element.textContent);
const config = read(document.getElementById("config"));
const articles = [...document.querySelectorAll("article")];

async function draw(section) {
  const options = { config, mode: "vega-lite", renderer: "svg", actions: false };
  const spec = read(section.querySelector(".spec"));
  const { view } = await vegaEmbed(section.querySelector(".chart"), spec, options);
  if (section.dataset.name === "map") await wireMap(section, view);
}

function wireMap(section, view) {
  const days = read(section.querySelector(".days"));
  const slider = section.querySelector("input");
  const colouring = section.querySelector("select");
  const update = () => {
    const [date, openLines] = days[slider.valueAsNumber];
    slider.setAttribute("aria-valuetext", date);
    section.querySelector(".date").textContent = date;
    section.querySelector(".open").textContent = openLines.replaceAll(" ", ", ") || "no line";
    view.signal("day", slider.valueAsNumber).signal("day_alone", colouring.value === "alone");
    return view.runAsync();
  };
  section.querySelector(".controls").addEventListener("input", update);
  return update();
}

// A run's charts are drawn when it is first shown, one by one so that the page stays responsive.
async function drawAll(part) {
  if (part.dataset.state) return;
  part.dataset.state = "drawing";
  for (const spec of part.querySelectorAll(".spec")) {
    await draw(spec.parentElement).catch((error) => {
      spec.parentElement.querySelector(".chart").textContent = "This chart could not be drawn.";
      console.error(error);
    });
    await new Promise((resolve) => setTimeout(resolve));
  }
  part.dataset.state = "drawn";
}

function show(run) {
  articles.forEach((article, index) => (article.hidden = index !== run));
  return drawAll(articles[run]);
}

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  for (const other of heading.parentElement.cells) other.ariaSort = null;
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
  const text = (row) => row.cells[heading.cellIndex].textContent;
  const number = (row) => parseFloat(text(row).replaceAll(",", ""));
  const byName = (a, b) => sign * text(a).localeCompare(text(b), "en", { numeric: true });
  const byNumber = (a, b) => isNaN(number(a)) - isNaN(number(b)) || sign * (number(a) - number(b));
  body.append(...[...body.rows].sort(heading.cellIndex ? byNumber : byName));
}

for (const heading of document.querySelectorAll(".sortable thead th")) {
  heading.addEventListener("click", () => sortBy(heading));
}
const selector = document.getElementById("run");
selector?.addEventListener("change", () => show(selector.selectedIndex));
for (const link of document.querySelectorAll("a[data-run]")) {
  link.addEventListener("click", () => show((selector.selectedIndex = Number(link.dataset.run))));
}
await drawAll(document.getElementById("overview"));
await show(selector?.selectedIndex ?? 0);
