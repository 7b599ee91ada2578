import type { Command } from 'commander';

export function addTrendCommands(_program: Command): void {}
