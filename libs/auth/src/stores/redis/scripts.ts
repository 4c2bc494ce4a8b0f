import { createHash } from 'node:crypto';

/** Each script touches one key, so it runs on any node of a cluster. */
export interface Script {
  readonly lua: string;
  readonly sha: string;
}

/** Keys outlive their expiry a little, so that an instance whose clock is behind still finds them. */
const GRACE_MS = 60_000;
/** An index is written before its record, and must be the last of the two to go. */
const INDEX_GRACE_MS = 3_600_000;

export const NEVER = Number.MAX_SAFE_INTEGER;

/** The first argument of every script is the time on the module's clock. */
const PRELUDE = `
local key, now = KEYS[1], tonumber(ARGV[1])
local function whole(number) return string.format('%.0f', number) end
local function keepUntil(expires, grace)
  expires = tonumber(expires)
  if expires >= ${NEVER} then redis.call('PERSIST', key)
  else redis.call('PEXPIRE', key, whole(math.max(expires - now, 0) + grace)) end
end
local function live(...)
  local fields = redis.call('HMGET', key, 'expires', ...)
  return fields[1] and tonumber(fields[1]) > now and fields
end
local function tidyIndex()
  redis.call('ZREMRANGEBYSCORE', key, '-inf', whole(now - ${INDEX_GRACE_MS}))
  local last = redis.call('ZRANGE', key, -1, -1, 'WITHSCORES')[2]
  if last then keepUntil(last, ${INDEX_GRACE_MS}) end
end
`;

function script(body: string): Script {
  const lua = PRELUDE + body;
  return { lua, sha: createHash('sha1').update(lua).digest('hex') };
}

/** Reads are scripts too: a cluster client may send a plain read to a replica that lags. */
export const READ = script(`
local record = live('value', 'entry')
return record and { record[2], record[3] }`);

export const ADD = script(`
if live() then return 0 end
redis.call('HSET', key, 'expires', ARGV[2], 'value', ARGV[3], 'owner', ARGV[4], 'entry', ARGV[5])
keepUntil(ARGV[2], ${GRACE_MS})
return 1`);

export const SWAP = script(`
local record = live('value')
if not record or record[2] ~= ARGV[2] then return 0 end
redis.call('HSET', key, 'value', ARGV[3])
return 1`);

export const DELETE = script(`
local record = live('owner', 'entry')
redis.call('DEL', key)
return record and { record[2], record[3] }`);

export const INDEX = script(`
redis.call('ZADD', key, ARGV[2], ARGV[3])
tidyIndex()`);

export const UNINDEX = script(`
redis.call('ZREM', key, ARGV[2])
tidyIndex()`);

export const ENTRIES = script(`
return redis.call('ZRANGEBYSCORE', key, '(' .. ARGV[1], '+inf')`);

export const INCREMENT = script(`
local counter = live()
if counter then return { redis.call('HINCRBY', key, 'count', 1), counter[1] } end
redis.call('HSET', key, 'expires', ARGV[2], 'count', 1)
keepUntil(ARGV[2], ${GRACE_MS})
return { 1, ARGV[2] }`);

export const DECREMENT = script(`
local counter = live('count')
local left = counter and tonumber(counter[2]) - tonumber(ARGV[2])
if not left or left < 0 then return 0 end
if left == 0 then redis.call('DEL', key) else redis.call('HSET', key, 'count', whole(left)) end
return 1`);

export const COUNTER = script(`
local counter = live('count')
return counter and { counter[2], counter[1] }`);
