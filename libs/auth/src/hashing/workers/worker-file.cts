// CommonJS in both builds, because `import.meta` cannot be compiled for the CommonJS one.
import { join } from 'node:path';

export const workerFile: string = join(__dirname, 'worker.js');
