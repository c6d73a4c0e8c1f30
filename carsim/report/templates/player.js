(async () => {
  const element = (id) => document.getElementById(id);
  const { films, states, cells, backdrop, onStreets, graph } = JSON.parse(element("films").textContent);
  const [canvas, slider, button] = ["city", "time", "play"].map(element);
  const keys = [...element("states").children];
  const ground = Object.assign(new Image(), { src: backdrop });
  let film;
  let position = 0; // In frames, with a fraction while playing.
  let animation = null;

  let route = onStreets ? (from) => [[...from, 0]] : gridRoute;
  let routed = { film: null, frame: null, routes: [] };

  // Deflated 16-bit changes from one value to the next, in runs of `length`.
  async function inflate(packed, length = Infinity) {
    const bytes = Uint8Array.from(atob(packed), (letter) => letter.charCodeAt(0));
    const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
    const values = new Int16Array(await new Response(stream).arrayBuffer());
    for (let i = 0; i < values.length; i++) if (i % length) values[i] += values[i - 1];
    return values;
  }

  // Three planes (x, y, state) of vehicles × frames.
  async function unpack({ packed, minutes, vehicles }) {
    const frames = minutes.length;
    const values = await inflate(packed, frames);
    const size = vehicles * frames;
    const [x, y, state] = [0, 1, 2].map((plane) => values.subarray(plane * size, (plane + 1) * size));
    return { x, y, state };
  }

  function mark(pen, { shape, colour }, x, y, radius) {
    pen.fillStyle = colour;
    pen.beginPath();
    if (shape < 3) pen.arc(x, y, radius * (shape ? 1 : 0.7), 0, 2 * Math.PI);
    if (shape === 2) pen.arc(x, y, radius * 0.6, 2 * Math.PI, 0, true);
    for (let corner = 0; shape >= 3 && corner < shape; corner++) {
      const angle = (2 * Math.PI * corner) / shape;
      pen.lineTo(x + 1.35 * radius * Math.sin(angle), y - 1.35 * radius * Math.cos(angle));
    }
    pen.fill();
  }

  // A fixed place within the cell for each vehicle, so that those in one cell do not hide each other.
  const offset = (vehicle, stride) => 0.1 + 0.8 * ((vehicle * stride) % 1);

  // Where a vehicle is between this frame and the next.
  function place(vehicle, frame) {
    const now = vehicle * film.minutes.length + frame;
    const from = [film.x[now], film.y[now]];
    const share = position - frame;
    if (!share || frame + 1 === film.minutes.length) return from;
    if (routed.film !== film || routed.frame !== frame) routed = { film, frame, routes: [] };
    const corners = (routed.routes[vehicle] ??= route(from, [film.x[now + 1], film.y[now + 1]]));
    const next = corners.findIndex((corner) => corner[2] > share);
    if (next < 0) return from;
    const [[x, y, left], [toX, toY, reached]] = [corners[next - 1], corners[next]];
    const part = (share - left) / (reached - left);
    return [x + part * (toX - x), y + part * (toY - y)];
  }

  function drawVehicles(frame) {
    const frames = film.minutes.length;
    const pen = canvas.getContext("2d");
    const cell = canvas.width / cells;
    const across = film.vehicles > 1200 ? 230 : film.vehicles > 200 ? 170 : 110;
    const radius = canvas.width / across / (onStreets ? 1.4 : 1);
    const counts = states.map(() => 0);
    pen.imageSmoothingEnabled = false;
    pen.clearRect(0, 0, canvas.width, canvas.height);
    pen.drawImage(ground, 0, 0, canvas.width, canvas.height);
    for (let vehicle = 0; vehicle < film.vehicles; vehicle++) {
      const now = vehicle * frames + frame;
      const [east, north] = place(vehicle, frame);
      const [x, y] = [east + offset(vehicle, 0.7549), north + offset(vehicle, 0.5698)];
      mark(pen, states[film.state[now]], x * cell, canvas.height - y * cell, radius);
      counts[film.state[now]]++;
    }
    return counts;
  }

  function draw() {
    const frame = Math.floor(position);
    const minute = Math.floor(film.minutes[frame]);
    const parts = [Math.floor(minute / 60) % 24, minute % 60];
    const clock = parts.map((part) => String(part).padStart(2, "0")).join(":");
    element("clock").value = clock;
    slider.value = frame;
    slider.setAttribute("aria-valuetext", clock);
    drawVehicles(frame).forEach((count, state) => {
      keys[state].querySelector("b").textContent = count.toLocaleString("en");
    });
  }

  function play(before) {
    animation = requestAnimationFrame((now) => {
      const seconds = Math.min((now - (before ?? now)) / 1000, 0.1);
      position = (position + seconds * element("speed").value) % film.minutes.length;
      draw();
      play(now);
    });
  }

  function toggle() {
    if (animation === null) {
      play();
    } else {
      cancelAnimationFrame(animation);
      animation = null;
    }
    button.textContent = animation === null ? "Play" : "Pause";
  }

  function choose() {
    film = films[element("policy").selectedIndex];
    slider.max = film.minutes.length - 1;
    position = Math.min(position, film.minutes.length - 1);
    const [shown, fleet] = [film.vehicles, film.fleet].map((count) => count.toLocaleString("en"));
    element("shown").textContent =
      shown === fleet ? "Every vehicle is shown." : `A sample of ${shown} of the ${fleet} vehicles.`;
    draw();
  }

  function resize() {
    canvas.width = canvas.height = Math.round(canvas.clientWidth * devicePixelRatio);
    draw();
  }

  for (const each of films) Object.assign(each, await unpack(each));
  if (graph) {
    for (const name in graph) graph[name] = await inflate(graph[name]);
    route = streetRouter(graph);
  }
  await ground.decode();
  keys.forEach((key, state) => mark(key.firstChild.getContext("2d"), states[state], 20, 20, 12));
  position = films[0].busiest;
  choose();
  resize();
  addEventListener("resize", resize);
  button.addEventListener("click", toggle);
  element("policy").addEventListener("change", choose);
  slider.addEventListener("input", () => {
    position = Number(slider.value);
    draw();
  });
  button.disabled = slider.disabled = false;
})();
