import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import { AuthModule } from 'nestjs-heirloom';
import { logIn } from './login.js';

const require = createRequire(import.meta.url);

assert.equal(require('nestjs-heirloom').AuthModule, AuthModule);
await logIn({
  type: 'better-sqlite3',
  database: ':memory:',
  driver: require(process.env.SQLITE_DRIVER!),
});
console.log('logged in');
