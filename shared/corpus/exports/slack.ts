// A Slack export: a folder for each channel, with a file of messages for each day, beside the list of users.
import { type Fields, isFields } from '../columns.js';

export const isSlackDay = (path: string): boolean => /^[^/]+\/\d{4}-\d\d-\d\d\.json$/.test(path);

/** Gives each message its author's name, where it has an id. */
export function slackNamer(users: unknown): (message: Fields) => Fields {
  const known = (Array.isArray(users) ? users : []).filter(isFields);
  const names = new Map(known.map((user) => [user.id, user.real_name || user.name]));
  return (message) => ({
    ...message,
    user: names.get(message.user) ?? message.user ?? message.username ?? null,
    text: message.text ?? '',
  });
}
