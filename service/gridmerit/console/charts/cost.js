// A unit's cost curve as points to draw. The operating point is the service's own figure, never this.

const EVEN_STEPS = 120;
const STEPS_A_LOBE = 12;
const MOST_STEPS = 8000;

function rate(curve, origin, mw) {
  const term = (name) => curve[name] ?? 0;
  const smooth = term("constant") + mw * (term("linear") + mw * (term("quadratic") + mw * term("cubic")));
  return smooth + Math.abs(term("valve_amplitude") * Math.sin(term("valve_frequency") * (origin - mw)));
}

/** Steps that divide a lobe evenly, counted from the ripple's origin, land on every valve point. */
function sampleCurve(curve, origin, low, high) {
  const lobe = curve.valve_amplitude && curve.valve_frequency ? Math.PI / Math.abs(curve.valve_frequency) : Infinity;
  const even = (high - low) / EVEN_STEPS;
  const affordable = Math.max(2, 2 * Math.floor((MOST_STEPS * lobe) / (high - low) / 2));
  const step = lobe < Infinity ? lobe / Math.max(Math.min(STEPS_A_LOBE, affordable), Math.ceil(lobe / even)) : even;
  const places = [low];
  if (step > 0) {
    for (
      let n = Math.floor((low - origin) / step) + 1;
      origin + n * step < high && places.length < 2 * MOST_STEPS;
      n++
    ) {
      places.push(origin + n * step);
    }
  }
  return [...places, high].map((mw) => [mw, rate(curve, origin, mw)]);
}

function sampleOffer(points, low, high) {
  const at = (mw) => {
    if (points.length === 1) return [mw, points[0][1]];
    const next = Math.max(
      1,
      points.findIndex(([end]) => end >= mw),
    );
    const [[fromMw, fromCost], [toMw, toCost]] = points.slice(next - 1, next + 1);
    return [mw, fromCost + ((toCost - fromCost) * (mw - fromMw)) / (toMw - fromMw)];
  };
  return [at(low), ...points.filter(([mw]) => mw > low && mw < high), at(high)];
}

/** The curve over the unit's range, as pieces of [MW, cost per hour] points: one piece, or one for each fuel. */
export function costPieces({ cost, min_mw: low, max_mw: high }) {
  if (cost.points) return [{ points: sampleOffer(cost.points, low, high) }];
  if (!cost.fuels) return [{ points: sampleCurve(cost, low, low, high) }];
  return cost.fuels
    .filter((fuel) => fuel.min_mw <= high && fuel.max_mw >= low)
    .map((fuel) => ({
      name: fuel.name,
      points: sampleCurve(fuel, fuel.min_mw, Math.max(fuel.min_mw, low), Math.min(fuel.max_mw, high)),
    }));
}
