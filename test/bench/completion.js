// node test/bench/completion.js MODEL CORPUS [flags of train]: trains with the defaults, and prints document completion.
import { completionOf, inScratchFolder, prepared, protocolFlags, runMeasured } from './protocol.js';

const [model, corpus, ...flags] = process.argv.slice(2);
await inScratchFolder(async (out) => {
  const { passes, seconds, tokens } = runMeasured([
    'train',
    model,
    ...protocolFlags(corpus),
    '--out',
    out,
    ...flags,
  ]).measured.at(-1);
  const completion = +(await completionOf(out, prepared(corpus))).toFixed(4);
  console.log(JSON.stringify({ model, corpus, completion, passes, seconds: +seconds.toFixed(2), tokens }));
});
