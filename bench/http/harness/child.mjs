// Calls between the benchmark and the processes that it starts.
import { fork } from 'node:child_process';
import { once } from 'node:events';

/** Starts a script that calls `answer`. Calls are made one at a time. */
export function startChild(url, execArgv = []) {
  const child = fork(url, { execArgv, env: { ...process.env, NODE_ENV: 'production' } });
  const exited = once(child, 'exit');
  const died = exited.then(([code]) => Promise.reject(new Error(`${url} exited with ${code}.`)));
  died.catch(() => {});
  return {
    async call(method, argument) {
      child.send({ method, argument });
      const [{ result }] = await Promise.race([once(child, 'message'), died]);
      return result;
    },
    async stop() {
      if (child.connected) child.disconnect();
      await exited;
    },
  };
}

export function answer(methods, close = async () => {}) {
  process.on('message', ({ method, argument }) => {
    void methods[method](argument).then((result) => process.send({ result }));
  });
  process.on('disconnect', () => void close().finally(() => process.exit()));
}
