// The progress bar of `train`.
import { SingleBar } from 'cli-progress';
import type { Progress } from '../local/progress.js';

const compact = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 });

export function duration(seconds: number): string {
  if (seconds < 90) return `${seconds < 10 ? seconds.toFixed(1) : Math.round(seconds)} s`;
  return seconds < 5400 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

/** One line on the terminal: the stage, words a second, the held-out score and the time left. */
export class ProgressBar {
  private readonly bar = new SingleBar({
    format: '{stage} {bar} {facts}',
    barsize: 16,
    barCompleteChar: '█',
    barIncompleteChar: '░',
    clearOnComplete: true,
    gracefulExit: false,
    linewrap: true, // cuts the line to fit, where false would change the terminal and have to restore it
  });
  private stage: { name: string; startedMs: number; share: number | undefined } | undefined;
  private isShown = false;

  update({ stage, share, documents, tokens, pass, heldOutScore }: Progress): void {
    if (this.stage?.name !== stage) this.stage = { name: stage, startedMs: performance.now(), share };
    const seconds = (performance.now() - this.stage.startedMs) / 1000;
    const gained = (share ?? 0) - (this.stage.share ?? 0);
    const hasRate = seconds > 0.1 && (stage === 'reading' || stage === 'training');
    const facts = [
      pass !== undefined && `pass ${pass}`,
      hasRate && `${compact.format((tokens || documents) / seconds)} ${tokens ? 'words' : 'rows'}/s`,
      heldOutScore !== undefined && `held-out ${heldOutScore.toFixed(4)}`,
      share !== undefined && gained > 0 && `${duration((seconds * Math.max(0, 1 - share)) / gained)} left`,
    ];
    const payload = { stage: stage.padEnd(9), facts: facts.filter(Boolean).join(' · ') };
    if (this.isShown) this.bar.update(Math.min(share ?? 0, 1), payload);
    else this.bar.start(1, share ?? 0, payload);
    this.isShown = true;
  }

  /** Makes room for a line of text. The next update draws the bar again. */
  hide(): void {
    if (this.isShown) this.bar.stop();
    this.isShown = false;
  }
}
