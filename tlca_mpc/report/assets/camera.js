// The replay's camera. Plotly's own turntable ignores the mouse for half a second after each redraw,
// which is always while the replay plays.

// Azimuth and elevation, in degrees.
const VIEWS = { corner: [-60, 24], top: [-90, 89.9], side: [-90, 0] };
// Tangent of half the angle that the box fills, out of plotly's 45 degrees; the rest is for the axis labels.
const FILL = 0.37;
const DEGREES_PER_PIXEL = 0.35;
const ZOOM_PER_PIXEL = 0.002;

// Lets the pointer orbit, pan and zoom round a box with the sides `aspect`, and calls `moved` when it has.
function steerCamera(element, aspect, moved) {
  let azimuth, elevation, center, distance, pointer;

  function axes() {
    const [turn, tilt] = [azimuth, elevation].map((degrees) => (degrees * Math.PI) / 180);
    const [east, north, level, rise] = [Math.cos(turn), Math.sin(turn), Math.cos(tilt), Math.sin(tilt)];
    return { back: [east * level, north * level, rise], right: [-north, east, 0], up: [-east * rise, -north * rise, level] };
  }

  // Look from the direction `view`, and just take in the whole box.
  function look(view) {
    [azimuth, elevation] = VIEWS[view];
    center = [0, 0, view === "corner" ? -0.12 : 0]; // the near corner looms large
    const { back, right, up } = axes();
    const wide = element.clientWidth / element.clientHeight;
    distance = 0;
    for (let corner = 0; corner < 8; corner++) {
      const point = aspect.map((size, axis) => (((corner >> axis) & 1) - 0.5) * size - center[axis]);
      const along = (direction) => direction.reduce((sum, part, axis) => sum + part * point[axis], 0);
      distance = Math.max(distance, along(back) + Math.max(Math.abs(along(up)), Math.abs(along(right)) / wide) / FILL);
    }
  }

  function forPlotly() {
    const named = ([x, y, z]) => ({ x, y, z });
    const eye = axes().back.map((part, axis) => center[axis] + part * distance);
    return { eye: named(eye), center: named(center), up: named([0, 0, 1]) };
  }

  function drag(event) {
    if (!event.buttons) pointer = null;
    if (event.pointerId !== pointer?.pointerId) return;
    const [dx, dy] = [event.clientX - pointer.clientX, event.clientY - pointer.clientY];
    pointer = event;
    if (event.buttons & 1 && !event.shiftKey) {
      azimuth -= dx * DEGREES_PER_PIXEL;
      elevation = Math.max(-89.9, Math.min(89.9, elevation + dy * DEGREES_PER_PIXEL));
    } else {
      const { right, up } = axes();
      const pixel = (2 * FILL * distance) / element.clientHeight;
      center = center.map((part, axis) => part + (dy * up[axis] - dx * right[axis]) * pixel);
    }
    moved();
  }

  // The scene fills the window, so a bare wheel must go on scrolling the page.
  function wheel(event) {
    event.stopPropagation();
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    distance = Math.max(0.05, Math.min(20, distance * Math.exp(event.deltaY * ZOOM_PER_PIXEL)));
    moved();
  }

  element.addEventListener("pointerdown", (event) => (pointer = event), true);
  element.addEventListener("contextmenu", (event) => event.preventDefault());
  element.addEventListener("wheel", wheel, { capture: true, passive: false });
  window.addEventListener("pointermove", drag);
  window.addEventListener("pointerup", () => (pointer = null));
  look("corner");
  return { look, forPlotly };
}
