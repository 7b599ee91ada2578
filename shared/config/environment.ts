// Settings from environment variables.
import { InputError } from '../errors.js';
import { joinWords, parseSetting, type Setting, suggest } from './settings.js';

const PREFIX = 'VARISTREAM_';
/** Read elsewhere than in a job. */
const OTHER_VARIABLES =
  /^VARISTREAM_(KERNELS|DEBUG|COMMAND|PROGRESS_SECONDS|S3_TIMEOUT_SECONDS|S3_ENCRYPTION|S3_KMS_KEY_ID|SERVE_TOKEN|TEST_\w+)$/;
/** Kubernetes sets these for every Service whose name starts as ours does. */
const SERVICE_LINKS = /_(SERVICE_HOST|SERVICE_PORT|PORT)(_|$)/;
/** Their keys are flags too, so their variables may leave the section out: VARISTREAM_THREADS. */
const FLAG_SECTIONS = ['model', 'input', 'training'];

export interface Assignment {
  /** Empty for a key at the top. */
  section: string;
  key: string;
  value: unknown;
  /** The flag, variable or file that set it, for messages. */
  origin: string;
}

/** VARISTREAM_SECTION_KEY for each key of the job. */
export function readEnvironment(sections: Map<string, Setting[]>, environment: NodeJS.ProcessEnv): Assignment[] {
  const known = new Map<string, { section: string; setting: Setting }>();
  for (const [section, settings] of sections) {
    for (const setting of settings) {
      const key = joinWords(setting.key, '_').toUpperCase();
      known.set(PREFIX + [section.toUpperCase(), key].filter(Boolean).join('_'), { section, setting });
      if (FLAG_SECTIONS.includes(section)) known.set(PREFIX + key, { section, setting });
    }
  }
  return Object.entries(environment).flatMap(([name, text]) => {
    if (!name.startsWith(PREFIX) || !text || OTHER_VARIABLES.test(name)) return [];
    const found = known.get(name);
    if (!found && SERVICE_LINKS.test(name)) return [];
    if (!found)
      throw new InputError(`The variable ${name} is no setting of this job. ${suggest(name, [...known.keys()])}`);
    const { section, setting } = found;
    return [{ section, key: setting.key, value: parseSetting(setting, text, name), origin: name }];
  });
}
