// Tables and plots of curves. A curve is a list of points { seconds, score }.

export function table(header, rows) {
  return [header, header.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

export const seconds = (value) => `${value < 1 ? value.toFixed(2) : value.toFixed(value < 100 ? 1 : 0)} s`;
export const megabytes = (bytes) => `${Math.round(bytes / 1e6)} MB`;
export const nats = (score) => score.toFixed(3).replace('-', '−');

export function best(curve) {
  return curve.reduce((leader, point) => (point.score > leader.score ? point : leader));
}

export function reaching(curve, score) {
  return curve.find((point) => point.score >= score);
}

/** When our curve reaches a score, and how many times sooner that is than a peer's time. */
export function sooner(curve, score, peerSeconds) {
  const point = reaching(curve, score);
  if (!point) return 'not reached';
  const ratio = peerSeconds / point.seconds;
  return `${seconds(point.seconds)}, **${ratio.toFixed(ratio < 30 ? 1 : 0)}×**`;
}

const COLOURS = ['#0b63ce', '#0a9a6b', '#c4510c', '#8a4fc2', '#666666'];
const [WIDTH, HEIGHT, LEFT, TOP, RIGHT, BOTTOM] = [440, 330, 52, 30, 425, 255];

function text(x, y, content, anchor = 'middle', colour = '#222') {
  return `<text x="${x.toFixed(1)}" y="${y.toFixed(1)}" text-anchor="${anchor}" fill="${colour}">${content}</text>`;
}

function panel({ title, curves, depth }) {
  const all = Object.values(curves).flat();
  const high = Math.ceil(best(all).score * 10) / 10;
  const logs = all.map((point) => Math.log10(point.seconds));
  const [first, last] = [Math.max(Math.floor(Math.min(...logs)), -2), Math.ceil(Math.max(...logs))];
  const x = (time) => LEFT + ((RIGHT - LEFT) * (Math.log10(time) - first)) / (last - first);
  const y = (score) => TOP + ((BOTTOM - TOP) * (high - score)) / depth;
  const rule = (x1, y1, x2, y2) =>
    `<path d="M${x1.toFixed(1)} ${y1.toFixed(1)}L${x2.toFixed(1)} ${y2.toFixed(1)}" stroke="#ddd"/>`;
  const marks = [text((LEFT + RIGHT) / 2, 18, title), text((LEFT + RIGHT) / 2, BOTTOM + 34, 'training time')];
  for (let power = first; power <= last; power++) {
    const time = Number(`1e${power}`);
    marks.push(
      rule(x(time), TOP, x(time), BOTTOM),
      text(x(time), BOTTOM + 16, `${time} s`, power === last ? 'end' : 'middle'),
    );
  }
  for (let score = high; score > high - depth - 1e-9; score -= 0.1) {
    marks.push(
      rule(LEFT, y(score), RIGHT, y(score)),
      text(LEFT - 6, y(score) + 4, score.toFixed(1).replace('-', '−'), 'end'),
    );
  }
  let legend = LEFT - 30;
  for (const [i, [name, curve]] of Object.entries(curves).entries()) {
    const shown = curve.filter((point) => point.score >= high - depth && point.seconds >= 10 ** first);
    const places = shown.map((point) => [x(point.seconds).toFixed(1), y(point.score).toFixed(1)]);
    marks.push(`<polyline points="${places.join(' ')}" fill="none" stroke="${COLOURS[i]}" stroke-width="2"/>`);
    if (places.length < 10)
      marks.push(...places.map(([cx, cy]) => `<circle cx="${cx}" cy="${cy}" r="3.5" fill="${COLOURS[i]}"/>`));
    marks.push(text(legend, HEIGHT - 16, `● ${name}`, 'start', COLOURS[i]));
    legend += 7 * name.length + 26;
  }
  return marks.join('\n');
}

/** Score against the logarithm of time, one panel beside the other. `depth` is how far below the best a panel reaches. */
export function plot(panels) {
  const size = `viewBox="0 0 ${WIDTH * panels.length} ${HEIGHT}"`;
  const groups = panels.map((each, i) => `<g transform="translate(${WIDTH * i})">\n${panel(each)}\n</g>\n`);
  const start = `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="12">`;
  return `${start}\n<title>Quality against training time</title>\n<rect width="100%" height="100%" fill="#fff"/>\n${groups.join('')}</svg>\n`;
}
