// The 3-D replay. Its data comes from replay.py.

const flight = readData("replay-data");
const unpack = (text) => new Float32Array(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);
const states = unpack(flight.states);
const { times, intruders, ball, bounds } = flight;
const drones = flight.names.length;
const [firstTime, lastTime] = [times[0], times.at(-1)];
const scene = byId("stage");

// Points of all trails together, and of one, that a browser still redraws smoothly.
const TRAIL_POINTS = Math.max(3, Math.min(150, Math.floor(1500 / drones)));
// Whole paths would hide a large swarm, and too few points would cut corners, so trails are short.
const TRAIL_S = drones > 30 ? 4 : TRAIL_POINTS / 4;
const MAX_NAMED = 12;

// The row that begins the interval round `time`, and the share of that interval that has passed.
function locate(count, timeOf, time) {
  let [low, high] = [0, count - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    [low, high] = timeOf(middle) <= time ? [middle, high] : [low, middle];
  }
  const span = timeOf(high) - timeOf(low);
  return { low, high, span, share: span > 0 ? Math.min(1, Math.max(0, (time - timeOf(low)) / span)) : 0 };
}

// Every drone at `time`, on the cubic that the audit checks.
function dronesAt(time) {
  const { low, high, span, share: s } = locate(times.length, (row) => times[row], time);
  return flight.names.map((_, drone) => {
    const [from, to] = [(low * drones + drone) * 6, (high * drones + drone) * 6];
    const [position, velocity] = [[], []];
    for (let axis = 0; axis < 3; axis++) {
      const [v0, v1] = [states[from + 3 + axis], states[to + 3 + axis]];
      const mean = span > 0 ? (states[to + axis] - states[from + axis]) / span : v0;
      const [square, cube] = [3 * mean - 2 * v0 - v1, v0 + v1 - 2 * mean];
      position.push(states[from + axis] + span * s * (v0 + s * (square + s * cube)));
      velocity.push(v0 + s * (2 * square + 3 * s * cube));
    }
    return { position, velocity };
  });
}

function zonesAt(time) {
  return dronesAt(time).map(({ position, velocity }, drone) => {
    const speed = Math.hypot(...velocity);
    const radius = flight.restRadius[drone] + flight.growth[drone] * speed ** 2;
    const hover = `${flight.names[drone]}<br>${speed.toFixed(2)} m/s, radius ${radius.toFixed(2)} m`;
    return { position, radius, stretch: flight.downwash[drone], hover };
  });
}

function intrudersAt(time) {
  return intruders.map(({ name, radius, path, live }) => {
    const { low, high, share } = locate(path.length, (row) => path[row][0], time);
    const position = [1, 2, 3].map((axis) => path[low][axis] + share * (path[high][axis] - path[low][axis]));
    const absent = live && (time < path[0][0] || time > path.at(-1)[0]);
    return { position, radius: absent ? 0 : radius, stretch: 1, hover: `intruder ${name}${absent ? " (not there now)" : ""}` };
  });
}

function columns(points) {
  return { x: points.map((p) => p[0]), y: points.map((p) => p[1]), z: points.map((p) => p[2]) };
}

function zoneSurfaces(bodies) {
  const [x, y, z] = [0, 1, 2].map(() => new Float32Array(bodies.length * ball.vertices.length));
  let next = 0;
  for (const { position, radius, stretch } of bodies) {
    for (const vertex of ball.vertices) {
      x[next] = position[0] + radius * vertex[0];
      y[next] = position[1] + radius * vertex[1];
      z[next++] = position[2] + radius * stretch * vertex[2];
    }
  }
  return { x, y, z };
}

// A colour scale that maps 0, 1, 2, … to the bodies' colours; plotly parses single colours slowly.
const bodyColors = [...flight.colors, ...intruders.map(() => flight.danger)];
const shades = [...new Set([...bodyColors, flight.danger])];
const scale = {
  colorscale: shades.map((color, index) => [index / (shades.length - 1), color]),
  cmin: 0,
  cmax: shades.length - 1,
  showscale: false,
};
const shadeOf = (colors, repeats) => colors.flatMap((color) => Array(repeats).fill(shades.indexOf(color)));
const corners = (corner) =>
  bodyColors.flatMap((_, body) => ball.triangles.map((triangle) => triangle[corner] + body * ball.vertices.length));

const zones = {
  type: "mesh3d", name: "zones", hoverinfo: "skip", opacity: 0.3,
  i: corners(0), j: corners(1), k: corners(2), intensity: shadeOf(bodyColors, ball.vertices.length), ...scale,
  lighting: { ambient: 0.7, diffuse: 0.6, specular: 0.25, roughness: 0.4, fresnel: 0.6 },
};
const trails = {
  type: "scatter3d", name: "trails", mode: "lines", hoverinfo: "skip",
  line: { width: drones > 30 ? 2 : 4, color: shadeOf(flight.colors, TRAIL_POINTS + 1), ...scale },
};
const bodies = {
  type: "scatter3d", name: "bodies", hoverinfo: "text", textposition: "top center",
  text: [...flight.names, ...intruders.map((intruder) => intruder.name)],
  textfont: { ...FONT, color: "#1c2533" },
  marker: { size: drones > 30 ? 3 : 5, color: bodyColors },
};

// Each box is its lowest and its highest corner. Bit n of a corner's number picks one of the two along axis n.
function boxSurfaces(boxes) {
  const count = boxes.length / 6;
  const [x, y, z] = [0, 1, 2].map((axis) =>
    Float32Array.from({ length: 8 * count }, (_, n) => boxes[6 * (n >> 3) + 3 * ((n >> axis) & 1) + axis]));
  const [i, j, k] = ["641100763244", "263715371357", "007554220076"].map((corners) =>
    Uint32Array.from({ length: 12 * count }, (_, n) => 8 * Math.floor(n / 12) + Number(corners[n % 12])));
  return { x, y, z, i, j, k };
}

// Small boxes lie many deep, and would hide the drones if each were as opaque as an obstacle.
const mapBoxes = unpack(flight.map.boxes);
const theMap = {
  type: "mesh3d", name: "map", uid: "map", hoverinfo: "skip", color: flight.map.color, flatshading: true,
  opacity: Math.min(0.3, 0.7 / Math.cbrt(mapBoxes.length / 6)),
  lighting: { ambient: 0.7, diffuse: 0.7, specular: 0 }, ...boxSurfaces(mapBoxes),
};

const seen = flight.seen.map(({ color, points }, index) => {
  const numbers = unpack(points);
  const [x, y, z] = [0, 1, 2].map((axis) => numbers.filter((_, n) => n % 3 === axis));
  const marker = { size: 1.1, color };
  return { type: "scatter3d", name: `seen ${index}`, uid: `seen${index}`, mode: "markers", hoverinfo: "skip", marker, x, y, z };
});

function trailPoints(time) {
  const from = Math.max(firstTime, time - TRAIL_S);
  const past = Array.from({ length: TRAIL_POINTS }, (_, n) => dronesAt(from + ((time - from) * n) / (TRAIL_POINTS - 1)));
  return flight.names.flatMap((_, drone) => [...past.map((swarm) => swarm[drone].position), [null, null, null]]);
}

// The obstacles that were set in flight and stand at `time`.
function placedAt(time) {
  const { color, meshes, rows } = flight.placed;
  const standing = rows.filter(([, since, until]) => since <= time && (until === null || time < until));
  return standing.map(([name, , , kind, center, half]) => {
    const { vertices, triangles } = meshes[kind];
    const { x: i, y: j, z: k } = columns(triangles);
    const points = vertices.map((vertex) => vertex.map((share, axis) => center[axis] + share * half[axis]));
    return { type: "mesh3d", name, hoverinfo: "name", color, opacity: 0.3, flatshading: true, i, j, k, ...columns(points) };
  });
}

function tracesAt(time) {
  const now = [...zonesAt(time), ...intrudersAt(time)];
  const mode = byId("show-names").checked ? "markers+text" : "markers";
  return [
    ...flight.fixed,
    ...(byId("show-map")?.checked ? [theMap] : []),
    ...seen.filter((_, index) => ["all", String(index)].includes(byId("show-seen").value)),
    { ...bodies, mode, ...columns(now.map((body) => body.position)), hovertext: now.map((body) => body.hover) },
    ...(byId("show-trails").checked ? [{ ...trails, ...columns(trailPoints(time)) }] : []),
    ...(byId("show-zones").checked ? [{ ...zones, ...zoneSurfaces(now) }] : []),
    ...placedAt(time),
  ];
}

// One metre is equally long on all axes.
const extents = bounds.map(([low, high]) => high - low);
const aspect = extents.map((extent) => (1.6 * extent) / Math.hypot(...extents));
const camera = steerCamera(scene, aspect, showCamera);

function sceneLayout() {
  const layout = { aspectmode: "manual", aspectratio: {}, dragmode: false, camera: camera.forPlotly() };
  ["x", "y", "z"].forEach((axis, index) => {
    layout.aspectratio[axis] = aspect[index];
    layout[`${axis}axis`] = {
      range: bounds[index], title: { text: `${axis} (m)` }, gridcolor: GRID, zeroline: false, showspikes: false,
      showbackground: axis === "z", backgroundcolor: "#f6f8fb", nticks: 3 + Math.round(5 * aspect[index]),
    };
  });
  return { scene: layout, font: FONT, showlegend: false, margin: { l: 0, r: 0, t: 0, b: 0 } };
}

// plotly builds every trace anew in each frame. These are large and never change, so they are built again only
// when the scene's scale does. That reaches into plotly; where it has changed, the replay is merely slower.
function keepLargeTraces() {
  const inner = scene._fullLayout?.scene?._scene;
  for (const { name, uid } of [theMap, ...seen]) {
    const trace = inner?.traces?.[uid];
    if (!trace?.update || !inner.dataScale || Object.hasOwn(trace, "update")) continue;
    const update = trace.update.bind(trace);
    let built = null;
    trace.update = (data) => {
      const wanted = data.name === name ? String(inner.dataScale) : null; // another trace may inherit the uid
      if (wanted === null || wanted !== built) update(data);
      built = wanted;
    };
  }
}

const config = { responsive: true, displayModeBar: false };
let now = firstTime;
let playedAt = null; // the browser's time at the latest frame; null while paused
let frameAsked = false;
let moveCursors = () => {};

// However many things ask for it, the scene is drawn once a frame.
function redraw() {
  if (frameAsked) return;
  frameAsked = true;
  requestAnimationFrame(async () => {
    if (playedAt !== null) {
      const clock = performance.now();
      now = Math.min(lastTime, now + ((clock - playedAt) / 1000) * byId("rate").value);
      setPlaying(now < lastTime);
    }
    frameAsked = false;
    const time = now;
    byId("scrub").value = time;
    scene.layout.scene.camera = camera.forPlotly();
    keepLargeTraces();
    await Plotly.react(scene, tracesAt(time), scene.layout, config);
    byId("clock").value = `${time.toFixed(2)} s`;
    moveCursors(time);
    if (playedAt !== null) redraw();
  });
}

// Moving the camera alone is far cheaper than a frame.
function showCamera() {
  if (!frameAsked) Plotly.relayout(scene, { "scene.camera": camera.forPlotly() });
}

function setPlaying(playing) {
  playedAt = playing ? performance.now() : null;
  byId("play").textContent = playing ? "Pause" : "Play";
}

function seek(time) {
  now = Math.min(lastTime, Math.max(firstTime, time));
  setPlaying(false);
  redraw();
}

Object.assign(byId("scrub"), { min: firstTime, max: lastTime, value: firstTime });
byId("show-names").checked = drones <= MAX_NAMED;
await Plotly.newPlot(scene, tracesAt(now), sceneLayout(), config);

byId("play").onclick = () => {
  if (now >= lastTime) now = firstTime;
  setPlaying(playedAt === null);
  redraw();
};
byId("scrub").oninput = (event) => seek(Number(event.target.value));
for (const box of document.querySelectorAll(".layers input, .layers select")) box.onchange = redraw;
for (const button of document.querySelectorAll("[data-view]")) {
  button.onclick = () => {
    camera.look(button.dataset.view);
    showCamera();
  };
}
for (const button of document.querySelectorAll(".moment")) {
  button.onclick = () => {
    seek(Number(button.dataset.time));
    byId("replay").scrollIntoView({ block: "nearest" });
  };
}
moveCursors = await drawCharts([firstTime, Math.max(lastTime, firstTime + 0.1)], seek);
redraw();
