// node test/support/tools-fetch.js [NAME...]   fills the tool cache ahead of the tests.
import { requireTool, TOOL_NAMES } from './tools.js';

const names = process.argv.length > 2 ? process.argv.slice(2) : TOOL_NAMES;
for (const name of names) console.log(`${name}: ${await requireTool(name)}`);
