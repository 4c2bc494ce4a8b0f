// Streams the password column with the driver alone, and prints how many rows it saw.
import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { createRequire } from 'node:module';

const require = createRequire(import.meta.url);
const [flag, place, , table] = process.argv.slice(2);
const sql = `SELECT password FROM ${table}`;
let rows = 0;
const visit = (password) => (rows += Number(password.length > 0));

if (flag === '--file') {
  const parser = createReadStream(place).pipe(require('csv-parse').parse({ from: 2 }));
  parser.on('data', (cells) => visit(cells[2]));
  await once(parser, 'end');
} else if (place.startsWith('mysql:')) {
  const client = require('mysql2').createConnection(place);
  const query = client.query({ sql, rowsAsArray: true }).on('result', (cells) => visit(cells[0]));
  await once(query, 'end');
  client.end();
} else if (place.startsWith('postgres')) {
  const { Client, Query } = require('pg');
  const client = new Client(place);
  await client.connect();
  const query = client.query(new Query({ text: sql, rowMode: 'array' }));
  query.on('row', (cells) => visit(cells[0]));
  await once(query, 'end');
  await client.end();
} else {
  const db = require('better-sqlite3')(place, { readonly: true });
  for (const password of db.prepare(sql).pluck().iterate()) visit(password);
}
console.log(rows);
