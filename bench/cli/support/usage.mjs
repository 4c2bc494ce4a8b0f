// Preloaded into a measured process: reports its CPU seconds and its peak resident megabytes.
import { existsSync, readFileSync, writeSync } from 'node:fs';

process.on('exit', () => {
  const { userCPUTime, systemCPUTime, maxRSS } = process.resourceUsage();
  // On Linux, maxRSS starts at the size of the parent.
  const status = existsSync('/proc/self/status') ? readFileSync('/proc/self/status', 'utf8') : '';
  const kibibytes = /VmHWM:\s*(\d+)/.exec(status)?.[1] ?? maxRSS;
  writeSync(2, `usage ${(userCPUTime + systemCPUTime) / 1e6} ${(kibibytes * 1024) / 1e6}\n`);
});
