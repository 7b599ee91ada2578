// Flags, derived from the schemas of the settings.
import { type Command, InvalidArgumentError, Option } from 'commander';
import type { z } from 'zod';
import { joinWords, parseSetting, settingsOf } from '../../shared/config/settings.js';
import { InputError } from '../../shared/errors.js';

export type Flags = Record<string, unknown>;

/** Every model's command has the same sections, and describing one takes a millisecond. */
const known = new WeakMap<z.ZodType, ReturnType<typeof settingsOf>>();

/** Adds a flag for each key of a section. The result picks the section's values from the parsed flags. */
export function addSettingFlags(command: Command, section: z.ZodType, heading: string): (flags: Flags) => Flags {
  const settings = known.get(section) ?? settingsOf(section);
  known.set(section, settings);
  for (const setting of settings) {
    const { key, type, choices, fallback } = setting;
    const flag = `--${joinWords(key, '-')}`;
    const facts = [choices?.join(', '), fallback !== undefined && `default: ${fallback}`].filter(Boolean);
    const help = facts.length > 0 ? `${setting.description} (${facts.join('; ')})` : setting.description;
    const add = (option: Option): Command => command.addOption(option.helpGroup(heading));
    if (type === 'boolean') {
      add(new Option(flag, help));
      add(new Option(`--no-${flag.slice(2)}`, 'turn that off').hideHelp(fallback === false));
    } else {
      add(
        new Option(`${flag} <${type === 'number' ? 'n' : 'value'}>`, help).argParser((text) =>
          parseSetting(setting, text, flag),
        ),
      );
    }
  }
  return (flags) =>
    Object.fromEntries(settings.filter(({ key }) => flags[key] !== undefined).map(({ key }) => [key, flags[key]]));
}

/** For a section that stands alone, outside a job. */
export function checkFlags<Values>(section: z.ZodType<Values>, values: Flags): Values {
  const parsed = section.safeParse(values);
  if (parsed.success) return parsed.data;
  const [{ path, message }] = parsed.error.issues;
  throw new InputError(`--${joinWords(String(path[0]), '-')}: ${message}.`);
}

export function wholeNumber(least: number, most: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from ${least} to ${most}.`);
  };
}

export function repeated(text: string, before: string[] = []): string[] {
  return [...before, text];
}

export function addTopic(text: string, before: number[] = []): number[] {
  return [...before, wholeNumber(0, 1_000_000)(text)];
}

export function namesOption(): Option {
  return new Option('--names <file>', "YAML or JSON that maps a topic's number to its name");
}
