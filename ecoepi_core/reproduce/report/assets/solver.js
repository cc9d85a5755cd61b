// One trajectory of a model, in the logarithms of its densities, so that none turns negative or is lost for being small.
//
// The method is Dormand and Prince's Runge-Kutta pair of orders 5 and 4 (Hairer, Nørsett
// and Wanner, Solving Ordinary Differential Equations I, chapter II). It adds exact zeros, and a limit on the step that
// keeps it from leaping over the return of a rare population. Being explicit, it gives up on a stiff setting.
"use strict";

const Solver = (() => {
  const C = [0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1];
  const A = [
    [],
    [1 / 5],
    [3 / 40, 9 / 40],
    [44 / 45, -56 / 15, 32 / 9],
    [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729],
    [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656],
    [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
  ].map((row) => Float64Array.from(row));
  const ERROR = [71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40];
  const STAGES = 7;

  const TOLERANCE = 1e-10; // in a logarithm, and so relative in a density
  const ROUNDING = 1e-15; // a deep logarithm cannot be known better than this share of itself
  const FEWEST_STEPS = 500; // enough points to draw, even where the logarithms are straight lines
  const MOST_STEPS = 400_000;
  const STEPS_BETWEEN_PAUSES = 250;
  const LARGEST_LOG = 690;
  // The logarithm of an exact zero. -Infinity would make 0*log(0) and 0^0 NaN.
  const ABSENT = -1e300;
  // A fed population has no logarithm at zero, so it starts with what flows in during this much time.
  const HEAD_START = 1e-12;

  const compile = (body) => new Function("t", "x", "p", "out", body);
  const short = (number) => String(Number(number.toPrecision(4)));

  // A solution so far: logs[i][k] is the logarithm of state i at times[k]. `problem` says why it ended early.
  class Run {
    constructor(model, values) {
      const count = model.names.length;
      this.model = model;
      this.values = values;
      this.parameters = Float64Array.from(values.slice(0, -count - 1));
      this.start = values.slice(-count - 1, -1);
      this.until = values.at(-1);
      this.times = [0];
      this.logs = this.start.map((density) => [Math.log(density)]);
      this.finished = false;
      this.problem = "";
      this.steps = integrate(this);
    }

    // Work for about this long at most, so that the page stays alive.
    advance(milliseconds) {
      const deadline = performance.now() + milliseconds;
      while (!this.finished && performance.now() < deadline) {
        const { done, value } = this.steps.next();
        if (done) [this.finished, this.problem] = [true, value ?? ""];
      }
      return this;
    }
  }

  // The starting logarithms. A zero that something feeds gets a head start, and any other stays zero for ever.
  function startingLogs({ model, parameters, start, until }) {
    const densities = [...start];
    const rates = (t, x) => {
      const out = [];
      model.densityRates(t, x, parameters, out);
      return out;
    };
    const feed = (inflows) => {
      const fed = densities.map((x, i) => x === 0 && inflows[i] > 0);
      fed.forEach((is, i) => is && (densities[i] = inflows[i] * HEAD_START * Math.min(until, 1)));
      return fed.includes(true);
    };
    // An inflow may be zero now and not later, so it is also tried at a time and a state that are nothing special.
    const later = () => rates(Math.SQRT1_2, densities.map((x, i) => x && 0.5 + Math.sqrt(i + 2) / Math.PI));
    for (let round = 0; round < start.length; round++) {
      if (!feed(rates(0, densities))) feed(later().map((rate) => (Math.abs(rate) > 0 ? HEAD_START : 0)));
    }
    const drained = rates(0, start).findIndex((rate, i) => start[i] === 0 && rate < 0);
    return { drained, logs: Float64Array.from(densities, (x) => (x > 0 ? Math.log(x) : ABSENT)) };
  }

  // Fill `run`, pausing now and then. Returns the reason if the end cannot be reached.
  function* integrate(run) {
    const { model, parameters, until } = run;
    const { logs: z, drained } = startingLogs(run);
    if (drained >= 0) return `${model.names[drained]} starts at zero, and its equation would push it below.`;
    const present = Int32Array.from(z.keys()).filter((i) => z[i] !== ABSENT);
    const slopes = Array.from({ length: STAGES }, () => new Float64Array(z.length));
    const trial = z.slice();
    let t = 0;
    let h = (1e-6 * until) / FEWEST_STEPS;
    model.logRates(t, z, parameters, slopes[0]);
    if (present.some((i) => !Number.isFinite(slopes[0][i]))) return notFinite(0);

    for (let count = 1; t < until; count++) {
      if (count % STEPS_BETWEEN_PAUSES === 0) yield;
      if (count > MOST_STEPS) {
        return `This setting is too stiff or too long for the browser's solver, which reached t = ${short(t)}. ` +
          "Shorten the run, or use the notebook.";
      }
      h = Math.min(h, until / FEWEST_STEPS, longestRise(z, slopes[0], present));
      if (t + h === t) return whyStalled(model.names, t, z, slopes[0], present);
      const next = Math.min(t + h, until);
      const error = attempt(run, t, next - t, z, trial, slopes, present);
      if (error <= 1) {
        t = next;
        z.set(trial);
        slopes[0].set(slopes[STAGES - 1]);
        run.times.push(t);
        for (let i = 0; i < z.length; i++) run.logs[i].push(z[i] === ABSENT ? -Infinity : z[i]);
        if (z.some(isHuge)) return whyStalled(model.names, t, z, slopes[0], present);
      }
      // The usual controller, written so that an error of NaN shrinks the step.
      const factor = 0.9 * error ** -0.2;
      h *= factor > 0.2 ? Math.min(factor, 5) : 0.2;
    }
  }

  const isHuge = (log) => log > LARGEST_LOG;

  // Take one step from z into `trial`, and return its estimated error as a multiple of the tolerance.
  function attempt({ model, parameters }, t, h, z, trial, slopes, present) {
    for (let stage = 1; stage < STAGES; stage++) {
      const weights = A[stage];
      for (let k = 0; k < present.length; k++) {
        const i = present[k];
        let slope = 0;
        for (let j = 0; j < stage; j++) slope += weights[j] * slopes[j][i];
        trial[i] = z[i] + h * slope;
      }
      model.logRates(t + C[stage] * h, trial, parameters, slopes[stage]);
    }
    let worst = 0;
    for (let k = 0; k < present.length; k++) {
      const i = present[k];
      let error = 0;
      for (let j = 0; j < STAGES; j++) error += ERROR[j] * slopes[j][i];
      worst = Math.max(worst, Math.abs(h * error) / (TOLERANCE + ROUNDING * Math.abs(z[i])));
    }
    return worst;
  }

  // While a rare population recovers, its logarithm is a straight line and the error estimate sees nothing.
  // So one step may take it at most halfway up to a density of 1, or else raise it by a factor of e.
  function longestRise(z, slopes, present) {
    let longest = Infinity;
    for (const i of present) if (slopes[i] > 0) longest = Math.min(longest, Math.max(1, -z[i] / 2) / slopes[i]);
    return longest;
  }

  function whyStalled(names, t, z, slopes, present) {
    const greatest = (size) => present.reduce((best, i) => (size(i) > size(best) ? i : best));
    const [largest, fastest] = [greatest((i) => z[i]), greatest((i) => Math.abs(slopes[i]))];
    const growing = isHuge(z[largest]) ? largest : slopes[fastest] > 0 && z[fastest] > 10 ? fastest : -1;
    if (growing >= 0) return `The solution blows up: ${names[growing]} grows without bound near t = ${short(t)}.`;
    if (slopes[fastest] < 0 && z[fastest] < -5) {
      return `${names[fastest]} reaches zero near t = ${short(t)}, and the browser's solver cannot go on from there.`;
    }
    return notFinite(t);
  }

  function notFinite(t) {
    return `The rates are not finite at t = ${short(t)}. Look for a division by zero, or a root or logarithm of a ` +
      "number that is not positive.";
  }

  return {
    Run,
    // `data` is what views/explorer/page_data.py writes.
    model: (data) => ({
      names: data.states.map((state) => state.symbol),
      densityRates: compile(data.densityRates),
      logRates: compile(data.logRates),
    }),
  };
})();
