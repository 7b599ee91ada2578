// Small zip and tar archives and workbooks, written for tests.
import { crc32, deflateRawSync } from 'node:zlib';
import { Header } from 'tar/header';

const words = (...values) => Buffer.from(Uint32Array.from(values).buffer);

export function zipOf(files, { method = 8, flags = 0 } = {}) {
  const [members, directory] = [[], []];
  let offset = 0;
  for (const [path, content] of Object.entries(files)) {
    const [name, plain] = [Buffer.from(path), Buffer.from(content)];
    const packed = method === 8 ? deflateRawSync(plain) : plain;
    const facts = words(flags | (method << 16), 0, crc32(plain), packed.length, plain.length, name.length);
    members.push(Buffer.concat([Buffer.from('PK\x03\x04\x14\0'), facts, name, packed]));
    directory.push(
      Buffer.concat([Buffer.from('PK\x01\x02\x14\0\x14\0'), facts, Buffer.alloc(10), words(offset), name]),
    );
    offset += members.at(-1).length;
  }
  const listed = Buffer.concat(directory);
  const end = words(0x06054b50, 0, 0x10001 * members.length, listed.length, offset);
  return Buffer.concat([...members, listed, end, Buffer.alloc(2)]);
}

export function tarOf(files) {
  const members = Object.entries(files).flatMap(([path, content]) => {
    const [header, bytes] = [Buffer.alloc(512), Buffer.from(content)];
    new Header({ path, size: bytes.length, type: 'File' }).encode(header);
    return [header, bytes, Buffer.alloc(-bytes.length & 511)];
  });
  return Buffer.concat([...members, Buffer.alloc(1024)]);
}

/** The parts of a workbook of one sheet. Style 1 is a date. */
export function workbookParts(rows, strings = [], settings = '') {
  const link = (id, type) => `<Relationship Id="${id}" Type="x/${type}" Target="${type}.xml"/>`;
  return {
    'xl/workbook.xml': `<workbook><workbookPr ${settings}/><sheets><sheet name="One" r:id="a"/></sheets></workbook>`,
    'xl/_rels/workbook.xml.rels': `<r>${link('a', 'worksheet')}${link('b', 'sharedStrings')}${link('c', 'styles')}</r>`,
    'xl/sharedStrings.xml': `<sst>${strings.map((runs) => `<si>${runs}</si>`).join('')}</sst>`,
    'xl/styles.xml': '<s><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs></s>',
    'xl/worksheet.xml': `<worksheet><sheetData>${rows.map((cells) => `<row>${cells}</row>`).join('')}</sheetData></worksheet>`,
  };
}
