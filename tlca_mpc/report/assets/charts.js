// The plots over time. Each carries a cursor that follows the replay, and a click moves the replay.

const FONT = { family: "system-ui, sans-serif", size: 12, color: "#626e80" };
const GRID = "#e9edf3";
const CHART_MARGIN = { l: 56, r: 8, t: 30, b: 38, autoexpand: false };

const byId = (id) => document.getElementById(id);
const readData = (id) => JSON.parse(byId(id).textContent);

// Draws every chart, and returns the function that moves their cursors to a time.
async function drawCharts(span, seek) {
  const charts = readData("chart-data");
  const plots = [...document.querySelectorAll(".chart")];
  const cursors = [];
  let now = span[0];

  function moveCursors(time) {
    now = time;
    cursors.forEach((cursor, index) => {
      const [from, to] = plots[index].layout.xaxis.range;
      const share = (time - from) / (to - from);
      const { l, r, t, b } = CHART_MARGIN;
      cursor.hidden = !(share >= 0 && share <= 1);
      cursor.style.inset = `${t}px auto ${b}px calc(${l}px + ${share} * (100% - ${l + r}px))`;
    });
  }

  for (const [index, plot] of plots.entries()) {
    const { unit, traces, y_axis } = charts[index];
    const named = traces.filter((trace) => trace.showlegend !== false).length;
    const axis = { gridcolor: GRID, zeroline: false };
    const layout = {
      font: FONT,
      margin: CHART_MARGIN,
      hovermode: "x unified",
      // The many lines of single drones have the replay's colours, and their names on hover.
      showlegend: named > 1 && named <= 6,
      legend: { orientation: "h", traceorder: "normal", x: 1, xanchor: "right", y: 1, yanchor: "bottom" },
      xaxis: { ...axis, range: [...span], title: { text: "time (s)", standoff: 6 }, hoverformat: ".2f" },
      yaxis: { ...axis, rangemode: "tozero", title: { text: unit }, hoverformat: ".3~f", ...y_axis },
    };
    await Plotly.newPlot(plot, traces, layout, { responsive: true, displayModeBar: false });
    cursors.push(plot.appendChild(Object.assign(document.createElement("div"), { className: "cursor" })));
    plot.on("plotly_click", (event) => seek(event.points[0].x));
    plot.on("plotly_relayout", () => moveCursors(now));
  }
  return moveCursors;
}
