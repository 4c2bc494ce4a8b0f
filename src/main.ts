import { NestFactory } from '@nestjs/core';
import { AppModule } from './app.module.js';
import { config } from './config.js';
import { DEMO_USERS } from './database.js';
import { HashReport } from './hash-report.service.js';

const app = await NestFactory.create(AppModule, { forceCloseConnections: true });
app.enableShutdownHooks();
await app.listen(config.port, config.host);

const url = await app.getUrl();
const [{ username, password }] = DEMO_USERS;
console.log(`
The table old_member holds:
${await app.get(HashReport).summary()}

Log in, and watch the hash change:

  curl -s ${url}/auth/login -H 'Content-Type: application/json' -d '${JSON.stringify({ username, password })}'
  curl -s ${url}/auth/me -H 'Authorization: Bearer <access_token>'
  curl -s ${url}/orders -H 'Authorization: Bearer <access_token>'

Or open ${url} as ${DEMO_USERS.map((user) => `${user.username} / ${user.password}`).join(', ')}.
`);
