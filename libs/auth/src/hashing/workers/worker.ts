// The entry point of the worker threads. This folder imports nothing from outside itself.
import desCrypt from 'unix-crypt-td-js';
import { md5Crypt, shaCrypt } from './crypt-loops.js';
import type { Job } from './jobs.js';
import { phpass, symfonyDigest } from './php-loops.js';

export default function run(job: Job): string {
  const password = Buffer.from(job.password);
  const salt = Buffer.from(job.salt);
  switch (job.kind) {
    case 'phpass':
      return phpass(job.algorithm, password, salt, job.rounds);
    case 'symfony':
      return symfonyDigest(job.algorithm, password, salt, job.rounds);
    case 'sha-crypt':
      return shaCrypt(job.algorithm, password, salt, job.rounds);
    case 'md5-crypt':
      return md5Crypt(job.magic, password, salt);
    case 'des-crypt':
      return desCrypt([...password], [...salt]).slice(salt.length);
  }
}
