/* Draws the plots of every `.report-page`. Plotly must be loaded too, before or after this file.
 *
 * A plot is a Plotly figure in which {"column": name} stands for a stored array and "var(--name)" for a colour.
 * Plotly gets only as many points as the visible range can show, extremes always among them, so SVG stays fluid.
 */
(() => {
  "use strict";

  const CLOUD_POINTS = 1800; // of a scatter, besides its extremes
  const ARRAYS = { u1: Uint8Array, u2: Uint16Array, u4: Uint32Array, f2: Uint16Array, f4: Float32Array };
  const EVERYTHING = [-Infinity, Infinity];

  function fromHalf(bits) {
    const exponent = (bits >> 10) & 31, fraction = bits & 1023;
    if (exponent === 31) return NaN;
    const size = exponent ? ((1024 + fraction) * (1 << exponent)) / 33554432 : fraction / 16777216;
    return bits >> 15 ? -size : size;
  }

  function decode({ type, data, scale, offset }) {
    const text = atob(data), bytes = new Uint8Array(text.length);
    for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
    const stored = new ARRAYS[type](bytes.buffer), values = new Float64Array(stored.length);
    for (let i = 0; i < stored.length; i++) values[i] = offset + scale * (type === "f2" ? fromHalf(stored[i]) : stored[i]);
    return values;
  }

  // Times travel as texts: Plotly would shift numbers into the viewer's time zone.
  const toText = (time) => new Date(time).toISOString().slice(0, 23).replace("T", " ");
  function toTime(text) {
    const [year, month = 1, day = 1, hour = 0, minute = 0, second = 0] = String(text).split(/[- :T]/).map(Number);
    return Date.UTC(year, month - 1, day, hour, minute) + second * 1000;
  }

  /** The step above which a line is broken rather than drawn across missing epochs. */
  function gapLimit(x) {
    const steps = x.slice(1).map((value, i) => value - x[i]).sort();
    return steps.length ? 2.5 * steps[steps.length >> 1] : Infinity;
  }

  /** Indices of a line's ends and of the least and greatest value in each bucket; -1 breaks the line. */
  function thinLine(x, y, [from, to], buckets, gap) {
    const kept = [], width = (to - from) / buckets;
    let bucket = null, low = -1, high = -1, previous = -1;
    const keep = (i) => { if (kept[kept.length - 1] !== i) kept.push(i); };
    const flush = () => { if (low >= 0) { keep(Math.min(low, high)); keep(Math.max(low, high)); } low = high = -1; };
    for (let i = 0; i < x.length && !(x[i - 1] > to); i++) {
      if (x[i + 1] < from || Number.isNaN(y[i])) continue;
      if (previous < 0 || x[i] - x[previous] > Math.max(gap, width)) {
        flush();
        if (previous >= 0) { keep(previous); kept.push(-1); }
        keep(i);
      }
      const here = Math.floor((x[i] - from) / width);
      if (here !== bucket) flush();
      bucket = here;
      if (low < 0 || y[i] < y[low]) low = i;
      if (high < 0 || y[i] > y[high]) high = i;
      previous = i;
    }
    flush();
    if (previous >= 0) keep(previous);
    return kept;
  }

  /** Indices of each bucket's extremes, overall and within the y range, and of an even sample of the rest. */
  function thinCloud(x, y, [from, to], [bottom, top], buckets) {
    const visible = [], extremes = new Int32Array(4 * (buckets + 1)).fill(-1);
    for (let i = 0; i < x.length; i++) {
      if (!(x[i] >= from && x[i] <= to) || Number.isNaN(y[i])) continue;
      const inside = y[i] >= bottom && y[i] <= top;
      const slot = 4 * Math.floor(((x[i] - from) / (to - from || 1)) * buckets) + (inside ? 0 : 2);
      if (extremes[slot] < 0 || y[i] < y[extremes[slot]]) extremes[slot] = i;
      if (extremes[slot + 1] < 0 || y[i] > y[extremes[slot + 1]]) extremes[slot + 1] = i;
      visible.push(i);
    }
    // Golden-ratio steps cannot fall in with the order of satellites, and zooming in only ever adds points.
    const share = CLOUD_POINTS / visible.length, always = new Set(extremes);
    return visible.filter((i) => (i * 0.6180339887) % 1 < share || always.has(i));
  }

  function extent(values) {
    let low = Infinity, high = -Infinity;
    for (const value of values) { if (value < low) low = value; if (value > high) high = value; }
    return [low, high];
  }

  class Plot {
    constructor(page, element, block) {
      Object.assign(this, { page, element, block, near: false, stale: true, fullScale: false, chosen: {}, gaps: new Map() });
      element.style.height = `${block.height}px`;
      if (block.aspect) element.style.height = `${Math.min(block.height, (element.clientWidth - 66) * block.aspect + 72)}px`;
      if (Object.keys(block.layout).some((key) => key.startsWith("yaxis") && block.layout[key].range && !block.layout[key].fixedrange) && !block.aspect) {
        const button = Object.assign(document.createElement("button"), { type: "button", className: "report-scale" });
        button.textContent = "Full scale";
        button.setAttribute("aria-pressed", "false");
        button.addEventListener("click", () => {
          this.fullScale = !this.fullScale;
          button.setAttribute("aria-pressed", String(this.fullScale));
          for (const key of Object.keys(this.chosen)) if (key !== "xaxis") delete this.chosen[key];
          this.invalidate();
        });
        element.before(button);
      }
    }

    invalidate() {
      this.stale = true;
      this.page.schedule();
    }

    trace(trace, layout, index) {
      const drawn = { ...trace, visible: this.element.data?.[index]?.visible ?? trace.visible };
      const { thin, mirror, labels } = trace.meta ?? {};
      const x = trace.x, y = trace.y;
      let kept = null, limits = EVERYTHING;
      if (thin) {
        const width = Math.max(100, this.element.clientWidth - 70);
        const range = this.block.time ? this.page.zoom ?? this.block.time : layout.xaxis.range ?? extent(x);
        if (thin === "line") {
          if (!this.gaps.has(x)) this.gaps.set(x, gapLimit(x));
          kept = thinLine(x, y, range, Math.round(width / (mirror ? 3 : 1.5)), this.gaps.get(x));
        } else {
          limits = layout[`yaxis${(trace.yaxis ?? "y").slice(1)}`].range ?? EVERYTHING;
          kept = thinCloud(x, y, range, limits, Math.round(width / 3));
        }
      }
      const pick = (values) => (kept ? kept.map((i) => (i < 0 ? null : values[i])) : Array.from(values));
      if (x) drawn.x = this.block.time ? pick(x).map((time) => (time === null ? null : toText(time))) : pick(x);
      if (y) drawn.y = pick(y);
      if (limits !== EVERYTHING) pinToEdges(drawn, limits);
      if (labels) drawn.text = pick(labels.index).map((i) => labels.names[i]);
      if (mirror) Object.assign(drawn, band(drawn.x, drawn.y));
      delete drawn.meta;
      return drawn;
    }

    async draw() {
      this.stale = false;
      const { traces, layout: stored } = this.page.resolve({ traces: this.block.traces, layout: this.block.layout });
      const layout = { ...this.page.baseLayout(), ...stored, width: this.element.clientWidth, height: this.element.clientHeight };
      const zoom = this.block.time && this.page.zoom;
      // A zoom that mostly shows the converging part is a request to see it.
      const [start, end] = this.block.focus ?? EVERYTHING;
      const outside = zoom && Math.min(zoom[1], end) - Math.max(zoom[0], start) < (zoom[1] - zoom[0]) / 2;
      for (const key of Object.keys(layout).filter((name) => /^[xy]axis\d*$/.test(name))) {
        const axis = (layout[key] = { ...this.page.baseAxis(), ...layout[key] });
        if (key[0] === "y" && (this.fullScale || outside)) delete axis.range;
        if (this.chosen[key]) axis.range = [...this.chosen[key]];
        axis.autorange = !axis.range;
      }
      if (this.block.time) Object.assign(layout.xaxis, { range: (zoom || this.block.time).map(toText), autorange: false });
      if (this.element.layout) layout.dragmode = this.element.layout.dragmode;
      const first = !this.element.data;
      await Plotly.react(this.element, traces.map((trace, index) => this.trace(trace, layout, index)), layout, {
        displaylogo: false,
        doubleClick: false,
        showTips: false,
        modeBarButtons: [["zoom2d", "pan2d", "toImage"]],
      });
      if (first) {
        this.element.on("plotly_relayout", (change) => this.moved(change));
        this.element.on("plotly_doubleclick", () => this.page.reset());
      }
    }

    moved(change) {
      const axes = new Set(Object.keys(change).map((key) => /^([xy]axis\d*)\.range/.exec(key)?.[1]).filter(Boolean));
      for (const key of axes) {
        const range = this.element.layout[key].range;
        if (key === "xaxis" && this.block.time) this.page.zoomTo(range.map(toTime));
        else this.chosen[key] = [...range];
      }
      if (!axes.size) return;
      this.page.showReset(true);
      this.invalidate();
    }
  }

  /** Points beyond the y range become arrowheads at its edge, so that no scale hides a spike. */
  function pinToEdges(drawn, [bottom, top]) {
    const values = drawn.y, inset = 0.04 * (top - bottom), usual = drawn.marker.symbol ?? "circle";
    if (!values.some((value) => value < bottom || value > top)) return;
    const choose = (above, below, inside) => values.map((value) => (value > top ? above : value < bottom ? below : inside ?? value));
    drawn.y = choose(top - inset, bottom + inset);
    drawn.customdata = values;
    drawn.hovertemplate = drawn.hovertemplate?.replace("%{y", "%{customdata");
    drawn.marker = { ...drawn.marker, symbol: choose("triangle-up", "triangle-down", usual), size: choose(7, 7, drawn.marker.size), line: { width: 0 } };
  }

  /** The outline of ±y, a closed shape for each unbroken stretch. */
  function band(x, y) {
    const outline = { x: [], y: [] };
    for (let start = 0, end = 0; start < x.length; start = ++end) {
      while (end < x.length && x[end] !== null) end++;
      const times = x.slice(start, end), values = y.slice(start, end);
      outline.x.push(...times, ...times.reverse(), null);
      outline.y.push(...values, ...values.reverse().map((value) => -value), null);
    }
    return outline;
  }

  class Page {
    constructor(root) {
      const { columns, plots } = JSON.parse(root.querySelector(".report-data").textContent);
      Object.assign(this, { root, columns, decoded: new Map(), zoom: null, drawing: false, style: getComputedStyle(root) });
      this.plots = [...root.querySelectorAll(".report-plot")].map((element) => new Plot(this, element, plots[element.dataset.plot]));
      const plotOf = (element) => this.plots.find((plot) => plot.element === element);
      const nearby = new IntersectionObserver((entries) => {
        for (const entry of entries) plotOf(entry.target).near = entry.isIntersecting;
        this.schedule();
      }, { rootMargin: "400px 0px" });
      const resized = new ResizeObserver((entries) => {
        for (const { target } of entries) if (target.layout && target.layout.width !== target.clientWidth) plotOf(target).invalidate();
      });
      for (const plot of this.plots) { nearby.observe(plot.element); resized.observe(plot.element); }
      root.querySelector(".report-reset")?.addEventListener("click", () => this.reset());
      addEventListener("beforeprint", () => this.plots.filter((plot) => plot.stale).forEach((plot) => plot.draw()));
    }

    colour(name) {
      return this.style.getPropertyValue(name).trim();
    }

    /** A fresh copy of part of a figure, which Plotly may change, with its columns and colours filled in. */
    resolve(part, key = "") {
      if (typeof part === "string") return /color$/.test(key) && part.startsWith("var(") ? this.colour(part.slice(4, -1)) : part;
      if (part === null || typeof part !== "object") return part;
      if (Array.isArray(part)) return part.map((item) => this.resolve(item, key));
      if (typeof part.column === "string") {
        if (!this.decoded.has(part.column)) this.decoded.set(part.column, decode(this.columns[part.column]));
        return this.decoded.get(part.column);
      }
      return Object.fromEntries(Object.entries(part).map(([name, item]) => [name, this.resolve(item, name)]));
    }

    baseLayout() {
      return {
        font: { family: this.colour("--report-font"), size: 11, color: this.colour("--report-muted") },
        paper_bgcolor: this.colour("--report-paper"),
        plot_bgcolor: this.colour("--report-paper"),
        margin: { l: 56, r: 10, t: 26, b: 46 },
        legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", itemsizing: "constant", bgcolor: "rgba(0,0,0,0)" },
        modebar: { bgcolor: "rgba(0,0,0,0)", color: this.colour("--report-coast"), activecolor: this.colour("--report-link") },
        hovermode: "closest",
        // A finger must be able to scroll the page; the plot's own buttons switch zooming on.
        dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
      };
    }

    baseAxis() {
      const line = this.colour("--report-line");
      return { gridcolor: this.colour("--report-grid"), zerolinecolor: line, linecolor: line, showline: true, exponentformat: "SI" };
    }

    zoomTo(range) {
      this.zoom = range;
      for (const plot of this.plots) if (plot.block.time) plot.invalidate();
    }

    reset() {
      this.zoom = null;
      this.showReset(false);
      for (const plot of this.plots) { plot.chosen = {}; plot.invalidate(); }
    }

    showReset(shown) {
      this.root.querySelector(".report-reset")?.toggleAttribute("hidden", !shown);
    }

    /** Draws the stale plots near the view, one at a time so that the page keeps answering. */
    async schedule() {
      if (this.drawing) return;
      this.drawing = true;
      for (;;) {
        await new Promise((resume) => setTimeout(resume));
        const plot = this.plots.find((candidate) => candidate.near && candidate.stale);
        if (!plot) break;
        await plot.draw().catch((error) => { plot.element.textContent = "This plot could not be drawn."; console.error(error); });
      }
      this.drawing = false;
    }
  }

  const started = new WeakSet();
  function start() {
    if (!window.Plotly) return;
    for (const root of document.querySelectorAll(".report-page")) {
      if (!started.has(root) && root.querySelector(".report-data")) { started.add(root); new Page(root); }
    }
  }

  for (const event of ["DOMContentLoaded", "htmx:afterSettle"]) document.addEventListener(event, start);
  addEventListener("load", start);
  if (document.readyState !== "loading") start();
})();
