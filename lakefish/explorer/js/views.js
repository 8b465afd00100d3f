// The two views, of a live model and of plans solved beforehand. Each has `node`, `actions` and
// `show(settings)`, where the settings are {values, start}. A host supplies the sliders.

function liveView(spec, setStart) {
  const model = compile(spec),
    series = new Series(spec.states, "amount", 240);
  const view = { earlier: [] };
  const pick = (changes, keep) => {
    const start = view.settings.start.slice();
    for (const [i, value] of changes) start[i] = value;
    if (keep) view.earlier = [view.settings.start, ...view.earlier].slice(0, 5);
    setStart(start);
  };
  const plane = new Plane(spec, model, pick, () => view.show(view.settings));
  const boxes = spec.states.map((state, i) =>
    numberBox(`Start of ${spoken(state)}`, (v) => pick([[i, v]])),
  );
  const warning = el("p", { class: "lf-warning", role: "alert" });
  const verdict = el("p", { class: "lf-verdict", role: "status" });
  const variables = [...spec.states, ...spec.quantities];
  const cells = variables.map(() => [el("span"), el("span")]);
  const readout = table(
    ["quantity", "start", `at t = ${figures(spec.end)}`, "attracting state"],
    variables.map((v, i) => [caption(v), boxes[i] ?? "", ...cells[i]]),
  );
  const everything = (t, x, p) => {
    const extra = [];
    model.quantities(t, x, p, extra);
    return [...x, ...extra];
  };

  view.show = (settings) => {
    const { values: p, start } = (view.settings = settings);
    const run = simulate(model, p, start, spec.end, { points: spec.points }),
      last = run.x.at(-1);
    const columns = spec.states.map((_, i) => run.x.map((row) => row[i]));
    const ceiling = run.problem ? 100 * Math.max(...start.map(Math.abs), 1e-300) : Infinity;
    const sizes = columns.map((c, i) =>
      c.reduce((a, b) => (b < ceiling ? Math.max(a, b) : a), spec.states[i].size),
    );
    const hints = [last, ...(view.points ?? []).map((e) => e.x)].map((x) =>
      x.map((v) => Math.max(v, 0)),
    );
    const points = model.timed ? [] : equilibria(model, p, sizes, hints);
    const rest = attractor(model, p, run, points, sizes);
    const earlier = view.earlier.map((x) =>
      simulate(model, p, x, spec.end, { rtol: 1e-7, points: spec.points, budget: 10 }),
    );
    Object.assign(view, { run, points, rest });

    series.draw(run.t, columns, spec.end, ceiling);
    plane.draw(p, [run, ...earlier], points, last, ceiling);
    boxes.forEach((box, i) => box.show(start[i]));
    const shown = [
      run.problem ? null : everything(spec.end, last, p),
      rest && everything(0, rest.x, p),
    ];
    // A quantity such as a profit can be zero by cancellation, and then only rounding is left.
    const first = everything(0, start, p),
      middle = everything(0, run.x[run.x.length >> 3], p);
    for (const row of shown.filter(Boolean)) {
      for (let i = model.n; i < row.length; i++) {
        if (Math.abs(row[i]) < 1e-12 * Math.max(Math.abs(first[i]), Math.abs(middle[i])))
          row[i] = 0;
      }
    }
    cells.forEach((pair, i) =>
      pair.forEach((cell, k) => (cell.textContent = shown[k] ? figures(shown[k][i]) : "–")),
    );
    const stop = run.problem && `The run stops at t = ${figures(run.t.at(-1))}: ${run.problem}.`;
    if (warning.textContent !== stop) warning.textContent = stop;
    verdict.textContent = model.timed ? "" : fate(points, rest, run);
  };

  const csv = () => {
    const rows = view.run.t.map((t, k) => [
      t,
      ...everything(t, view.run.x[k], view.settings.values),
    ]);
    downloadCsv(["t", ...variables.map((v) => v.name ?? v.label)], rows);
  };
  view.charts = [series.chart, plane.chart];
  view.forget = () => {
    view.earlier = [];
    plane.limits = [];
    series.chart.ys = series.chart.key = undefined;
  };
  view.actions = [button("Download CSV", csv)];
  view.node = el("div", {}, warning, el("div", { class: "lf-plots" }, series.node, plane.node));
  view.readout = el("div", {}, verdict, readout);
  return view;
}

function fate(points, rest, run) {
  const spectrum = ({ values }) => {
    const pairs = values.filter((v) => v[1] >= 0);
    const words = pairs.map(([re, im]) => figures(re, 3) + (im ? ` ± ${figures(im, 3)}i` : ""));
    return `eigenvalue${values.length > 1 ? "s" : ""} ${words.join(", ")}`;
  };
  const stable = points.filter((e) => e.stable);
  const rivals =
    stable.length > 1
      ? ` There are ${stable.length} stable equilibria, and the start decides.`
      : "";
  if (rest) return `The run goes to a ${rest.kind}, with ${spectrum(rest)}.${rivals}`;
  const lead = stable.length
    ? `This run ${run.problem ? "did not reach" : "has not settled at"} a stable equilibrium.${rivals}`
    : "No stable equilibrium was found.";
  const inner = points.filter((e) => e.values.length && e.x.every((v) => v > 0));
  return inner.length === 1
    ? `${lead} The one with every state positive has the ${spectrum(inner[0])}.`
    : lead;
}

function planView(spec) {
  const panels = [
    new Series(spec.states, "amount", 240),
    new Series(spec.controls, "control", 240),
  ];
  const view = {
    charts: panels.map((panel) => panel.chart),
    forget() {},
    readout: el("div", { role: "status" }),
  };
  view.show = (settings) => {
    view.settings = settings;
    const index = spec.sliders.reduce(
      (k, s, i) => k * s.choices.length + s.choices.indexOf(settings.values[i]),
      0,
    );
    const { t, states, controls, numbers } = (view.frame = spec.frames[index]);
    panels[0].draw(t, states, t.at(-1));
    panels[1].draw(t, controls, t.at(-1));
    view.readout.replaceChildren(
      table(
        ["result", "value"],
        numbers.map(([name, v]) => [name, figures(v, 5)]),
      ),
    );
  };
  const csv = () => {
    const { t, states, controls } = view.frame,
      names = [...spec.states, ...spec.controls].map((v) => v.name);
    downloadCsv(
      ["t", ...names],
      t.map((time, k) => [time, ...[...states, ...controls].map((c) => c[k])]),
    );
  };
  view.actions = [button("Download CSV", csv)];
  view.node = el(
    "div",
    { class: "lf-plots" },
    panels.map((panel) => panel.node),
  );
  return view;
}

/** Make a view inside `root`, which is drawn again whenever its width changes. */
function mount(root, spec, setStart) {
  if (!document.getElementById("lakefish-style"))
    document.head.append(el("style", { id: "lakefish-style" }, STYLE));
  root.classList.add("lakefish", "mathjax_ignore", "tex2jax_ignore");
  const view = spec.frames ? planView(spec) : liveView(spec, setStart);
  let width = 0;
  view.observer = new ResizeObserver(() => {
    if (width === root.clientWidth) return;
    width = root.clientWidth;
    requestAnimationFrame(() => {
      view.charts.forEach((chart) => chart.measure());
      view.show(view.settings);
    });
  });
  view.observer.observe(root);
  return view;
}
