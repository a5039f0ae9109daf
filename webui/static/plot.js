// Zooming a chromatogram, and tapping on it to make an edit. The server draws every view, at full detail.

const TAP_PX = 10; // a finger that moves less than this has tapped
const NARROWEST_S = 0.5;
const numbers = (words) => words.split(" ").map(Number);

class Zoom {
  constructor(root) {
    this.root = root;
    this.frame = root.querySelector(".plot");
    this.whole = numbers(root.dataset.span);
    this.gain = Number(root.dataset.gain);
    this.span = this.drawn;
    this.fingers = new Map();
    this.onTap = this.onDraw = () => {};
    root.addEventListener("click", (event) => this.move(event.target.closest("[data-move]")?.dataset.move));
    this.frame.addEventListener("keydown", (event) => {
      const move = { "+": "in", "-": "out", ArrowLeft: "left", ArrowRight: "right", Home: "whole" }[event.key];
      if (move) event.preventDefault();
      this.move(move);
    });
    this.frame.addEventListener("wheel", (event) => this.wheel(event), { passive: false });
    this.frame.addEventListener("pointerdown", (event) => this.down(event));
    this.frame.addEventListener("pointermove", (event) => this.drag(event));
    this.frame.addEventListener("pointerup", (event) => this.up(event));
    this.frame.addEventListener("pointercancel", (event) => this.up(event));
    for (const row of document.querySelectorAll(`table[data-trace="${root.dataset.trace}"] [data-span]`)) {
      row.addEventListener("click", () => {
        const [start, end] = numbers(row.dataset.span);
        this.gain = 1;
        this.show(start - (end - start) / 2, end + (end - start) / 2);
        this.fetch();
        root.scrollIntoView({ behavior: "smooth", block: "center" });
      });
    }
  }

  get svg() {
    return this.frame.firstElementChild;
  }

  /** The span of the picture now on the page, in seconds. */
  get drawn() {
    return numbers(this.svg.dataset.x).map((minutes) => minutes * 60);
  }

  /** Where a pointer is, as shares of the plot from its bottom left. */
  place({ clientX, clientY }) {
    const [frame, style] = [this.frame.getBoundingClientRect(), getComputedStyle(this.frame)];
    const [left, bottom] = [frame.left + parseFloat(style.paddingLeft), frame.bottom - parseFloat(style.paddingBottom)];
    return [(clientX - left) / this.svg.clientWidth, (bottom - clientY) / this.svg.clientHeight];
  }

  /** Stretches the present picture to the span, until the server's comes. */
  show(start, end) {
    const [first, last] = this.whole;
    const width = Math.max(Math.min(end - start, last - first), NARROWEST_S);
    start = Math.max(Math.min(start, last - width), first);
    this.span = [start, start + width];
    const [from, to] = this.drawn;
    const lines = this.svg.querySelector(".lines");
    const shift = (lines.ownerSVGElement.viewBox.baseVal.width * (from - start)) / width;
    lines.setAttribute("transform", `translate(${shift}) scale(${(to - from) / width} 1)`);
    this.svg.classList.add("moving");
  }

  scale(factor, about = 0.5) {
    const [start, end] = this.span;
    const fixed = start + about * (end - start);
    this.show(fixed - (fixed - start) * factor, fixed + (end - fixed) * factor);
  }

  async fetch() {
    this.pending?.abort();
    const { signal } = (this.pending = new AbortController());
    const view = { from: this.span[0].toFixed(3), to: this.span[1].toFixed(3), gain: this.gain };
    const address = new URL(this.root.dataset.source, location);
    for (const pair of Object.entries({ ...view, trace: this.root.dataset.trace })) address.searchParams.set(...pair);
    try {
      const response = await fetch(address, { headers: { "X-Fragment": "1" }, signal });
      if (!response.ok) throw new Error(response.statusText);
      this.frame.innerHTML = await response.text();
      this.onDraw(view);
    } catch {
      if (signal.aborted) return;
      // Back to the picture that the axes belong to. The page's own poll reports the connection.
      this.show(...this.drawn);
      this.svg.classList.remove("moving");
    }
  }

  move(name) {
    if (!name) return;
    const [start, end] = this.span;
    const step = ((name === "left" ? -1 : 1) * (end - start)) / 3;
    if (name === "in" || name === "out") this.scale(name === "in" ? 0.5 : 2);
    else if (name === "taller") this.gain = Math.min(this.gain * 4, 4 ** 9);
    else if (name === "lower") this.gain = Math.max(this.gain / 4, 1);
    else if (name === "whole") [this.span, this.gain] = [this.whole, 1];
    else this.show(start + step, end + step);
    this.fetch();
  }

  wheel(event) {
    if (!event.ctrlKey) return; // which is also how a touchpad sends a pinch
    event.preventDefault();
    this.scale(Math.exp(Math.max(-0.4, Math.min(event.deltaY / 100, 0.4))), this.place(event)[0]);
    clearTimeout(this.resting);
    this.resting = setTimeout(() => this.fetch(), 150);
  }

  down(event) {
    this.frame.setPointerCapture(event.pointerId);
    this.moved = this.fingers.size > 0;
    this.fingers.set(event.pointerId, { share: this.place(event)[0], startX: event.clientX });
    this.grip();
  }

  /** Each finger holds on to the time that is under it. */
  grip() {
    const [start, end] = this.span;
    for (const finger of this.fingers.values()) finger.time = start + finger.share * (end - start);
  }

  drag(event) {
    const finger = this.fingers.get(event.pointerId);
    if (!finger) return;
    finger.share = this.place(event)[0];
    this.moved ||= Math.abs(event.clientX - finger.startX) > TAP_PX;
    if (!this.moved) return;
    const [one, other] = this.fingers.values();
    const pinched = other && Math.abs((other.time - one.time) / (other.share - one.share));
    const width = pinched > 0 && pinched < Infinity ? pinched : this.span[1] - this.span[0];
    this.pending?.abort();
    this.show(one.time - one.share * width, one.time + (1 - one.share) * width);
  }

  up(event) {
    if (!this.fingers.delete(event.pointerId)) return;
    this.grip();
    if (this.fingers.size) return;
    if (this.moved) this.fetch();
    else if (event.type === "pointerup") this.onTap(...this.place(event));
  }
}

/** Taps fill the tool's times in turn. After that, a tap moves the nearest. */
function edit(form, zoom) {
  const field = (name) => form.elements.namedItem(name);
  const read = (name) => parseFloat(field(name)?.value.replace(",", "."));
  const tool = () => form.querySelector("[name=tool]:checked").dataset;
  const taps = () => tool().taps.split(" ");
  const level = (name) => name.replace(/_s$/, "_level");
  const percent = (value, range) => `${(100 * (value - range[0])) / (range[1] - range[0])}%`;

  function mark(shape, attributes) {
    const element = zoom.svg.appendChild(document.createElementNS(zoom.svg.namespaceURI, shape));
    for (const pair of Object.entries({ ...attributes, class: "pick" })) element.setAttribute(...pair);
  }

  function draw() {
    const { hint, more } = tool();
    document.getElementById("hint").textContent = hint;
    for (const part of form.querySelectorAll("[data-for]")) part.hidden = ![...taps(), more].includes(part.dataset.for);
    for (const old of zoom.svg.querySelectorAll(".pick")) old.remove();
    const [across, down] = [numbers(zoom.svg.dataset.x), numbers(zoom.svg.dataset.y).reverse()];
    for (const name of taps().filter((each) => read(each) >= across[0] && read(each) <= across[1])) {
      const x = percent(read(name), across);
      mark("line", { x1: x, x2: x, y2: "100%" });
      if (more === "free" && field("free").checked && !isNaN(read(level(name)))) {
        mark("circle", { cx: x, cy: percent(read(level(name)), down), r: 5 });
      }
    }
  }

  zoom.onTap = (x, y) => {
    const [[from, to], [low, high]] = [zoom.span, numbers(zoom.svg.dataset.y)];
    const minutes = (from + Math.max(0, Math.min(x, 1)) * (to - from)) / 60;
    const distance = (name) => (isNaN(read(name)) ? -1 : Math.abs(read(name) - minutes));
    const name = taps().reduce((best, each) => (distance(each) < distance(best) ? each : best));
    field(name).value = minutes.toFixed(to - from < 30 ? 4 : 3).replace(".", form.dataset.decimalSign);
    if (field(level(name))) field(level(name)).value = (low + y * (high - low)).toExponential(9);
    draw();
  };
  zoom.onDraw = (view) => {
    for (const [name, value] of Object.entries(view)) field(name).value = value;
    draw();
  };
  form.addEventListener("input", ({ target }) => {
    if (target.name === "tool") for (const name of ["at_s", "start_s", "end_s"]) field(name).value = "";
    draw();
  });
  draw();
}

for (const root of document.querySelectorAll(".zoom")) {
  const [zoom, form] = [new Zoom(root), root.closest("#editor")];
  if (form) edit(form, zoom);
}
