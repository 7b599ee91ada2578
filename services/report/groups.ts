// The report's data on groups of documents.
import type { Comparison } from '../scorer/compare.js';
import type { GroupShare } from '../scorer/results.js';
import type { Estimate, Groups } from './data.js';
import { rounded } from './rounding.js';

/** The largest are shown: this many beside each other, and this many over time. */
const [MOST_GROUPS, MOST_PATHS] = [24, 5];

function estimateOf({ share, lower, upper, tooFew }: GroupShare): Estimate {
  return tooFew ? [rounded(share)] : [rounded(share), rounded(lower), rounded(upper)];
}

export function groupsOf(by: string, whole: Comparison, overTime: Comparison): Groups {
  const all = whole.results();
  const sizes = new Map(all.map(({ group, documents }) => [group, documents]));
  const bySize = [...sizes].sort(([, a], [, b]) => b - a).map(([group]) => group);
  const [shown, followed] = [MOST_GROUPS, MOST_PATHS].map((count) => new Set(bySize.slice(0, count)));
  const names = [...sizes.keys()].filter((name) => shown.has(name));
  const dated = overTime.periodCount > 1 ? overTime.results([], followed) : [];
  const times = [...new Set(dated.map(({ time }) => time as string))].sort((a, b) => Date.parse(a) - Date.parse(b));
  const found = new Map([...all, ...dated].map((each) => [`${each.topic} ${each.time} ${each.group}`, each]));
  const at = (topic: number, group: string, time?: string): Estimate | null => {
    const share = found.get(`${topic} ${time} ${group}`);
    return share ? estimateOf(share) : null;
  };
  return {
    by,
    list: names.map((name) => ({ name, documents: sizes.get(name) ?? 0 })),
    total: sizes.size,
    notes: whole.notes(),
    ...(times.length > 1 && { times: times.map(Date.parse) }),
    topics: Array.from(new Map(all.map(({ topic, overall }) => [topic, overall])), ([topic, overall]) => ({
      topic,
      overall: rounded(overall),
      shares: names.map((name) => at(topic, name) as Estimate),
      ...(times.length > 1 && {
        paths: names.map((name) => (followed.has(name) ? times.map((time) => at(topic, name, time)) : [])),
      }),
    })),
  };
}
