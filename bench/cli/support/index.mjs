// Tables of users for the benchmarks, and a way to measure a process.
import { spawn } from 'node:child_process';
import { hash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { appendFileSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import Sqlite from 'better-sqlite3';
import mysql from 'mysql2/promise';
import pg from 'pg';

export const RECIPE = 'md5(md5(password) . salt)';
export const CLI = fileURLToPath(new URL('../../../dist/esm/cli/main.js', import.meta.url));

const SERVERS = {
  mariadb: process.env.TEST_MARIADB_URL ?? 'mysql://root@127.0.0.1:3306/mysql',
  postgres: process.env.TEST_POSTGRES_URL ?? 'postgres://postgres@127.0.0.1:5432/postgres',
};
const COLUMNS = 'id INTEGER PRIMARY KEY, username VARCHAR(32), password VARCHAR(255), salt CHAR(6)';
const BATCH_ROWS = 5000;

/** A row under `RECIPE`, whose password is `password-<id>`. */
export function weakRow(id) {
  const salt = hash('md5', `salt${id}`).slice(0, 6);
  return [id, `user${id}`, hash('md5', hash('md5', `password-${id}`) + salt), salt];
}

/** A place for tables: `csv`, `sqlite`, `mariadb` or `postgres`. `undefined` if its server is down. */
export async function openStore(kind) {
  if (kind in SERVERS) {
    return openServer(kind).catch((error) => {
      if (error.code !== 'ECONNREFUSED') throw error;
      console.log(`${kind}: not measured, as no server answers`);
    });
  }
  const folder = mkdtempSync(join(tmpdir(), 'heirloom-bench-'));
  const remove = () => rmSync(folder, { recursive: true });
  if (kind === 'sqlite') {
    const path = join(folder, 'users.sqlite');
    const db = new Sqlite(path);
    db.pragma('journal_mode = WAL');
    const close = () => (db.close(), remove());
    return sqlStore(path, (sql) => db.exec(sql), close);
  }
  return {
    fill(table, rows, rowAt) {
      const path = join(folder, `${table}.csv`);
      const line = (row) => `${row.map((cell) => (/,/.test(cell) ? `"${cell}"` : cell)).join()}\n`;
      writeFileSync(path, 'id,username,password,salt\n');
      for (const batch of batches(rows, rowAt)) appendFileSync(path, batch.map(line).join(''));
      return ['--file', path];
    },
    close: remove,
  };
}

async function openServer(kind) {
  const connect = async (url) => {
    if (kind === 'mariadb') return mysql.createConnection(url);
    const client = new pg.Client(url);
    await client.connect();
    return client;
  };
  const name = `heirloom_bench_${randomBytes(6).toString('hex')}`;
  const admin = await connect(SERVERS[kind]);
  await admin.query(`CREATE DATABASE ${name}`);
  const url = new URL(`/${name}`, SERVERS[kind]).href;
  const client = await connect(url);
  const close = async () => {
    await client.end();
    await admin.query(`DROP DATABASE ${name}`);
    await admin.end();
  };
  return sqlStore(url, (sql) => client.query(sql), close);
}

function sqlStore(url, run, close) {
  return {
    /** Gives the flags that name the new table. */
    async fill(table, rows, rowAt) {
      await run(`CREATE TABLE ${table} (${COLUMNS})`);
      for (const batch of batches(rows, rowAt)) {
        await run(
          `INSERT INTO ${table} VALUES ${batch.map((row) => `('${row.join("','")}')`).join()}`,
        );
      }
      return ['--url', url, '--table', table];
    },
    close,
  };
}

function* batches(rows, rowAt) {
  for (let done = 0; done < rows; done += BATCH_ROWS) {
    yield Array.from({ length: Math.min(BATCH_ROWS, rows - done) }, (_, at) =>
      rowAt(done + at + 1),
    );
  }
}

/** Runs a script in a new process, start-up included, and gives what it printed and what it cost. */
export async function measure(script, args, { input = '', env = {} } = {}) {
  const usage = new URL('usage.mjs', import.meta.url).href;
  const start = performance.now();
  const child = spawn(process.execPath, ['--import', usage, script, ...args], {
    env: { ...process.env, ...env },
  });
  child.stdin.end(input);
  const [stdout, stderr, [code]] = await Promise.all([
    text(child.stdout),
    text(child.stderr),
    once(child, 'exit'),
  ]);
  const seconds = (performance.now() - start) / 1000;
  if (code !== 0) throw new Error(`${script} failed: ${stdout}${stderr}`);
  const reports = [...stderr.matchAll(/^usage (\S+) (\S+)$/gm)];
  const sum = (field) => reports.reduce((total, report) => total + Number(report[field]), 0);
  return { stdout, seconds, cpu: sum(1), megabytes: sum(2) };
}

export function median(runs) {
  return runs.toSorted((a, b) => a.seconds - b.seconds)[runs.length >> 1];
}
