// Runs statements in an in-memory DuckDB on one thread.  Each line of input is a Request in
// JSON, and is answered by one line that holds a Reply.
'use strict';

const {performance} = require('node:perf_hooks');
const process = require('node:process');
const readline = require('node:readline');
const {clearTimeout, setTimeout} = require('node:timers');
const {DuckDBInstance} = require('@duckdb/node-api');

/**
 * @typedef {{sql: string, limit: number}} Request The limit is in seconds.
 * @typedef {{seconds: number, rows: unknown[][]} | {stopped: true} | {error: string}} Reply
 */

/**
 * Times a statement until DuckDB holds its whole result, which is converted off the clock.
 *
 * @param {import('@duckdb/node-api').DuckDBConnection} connection
 * @param {Request} request
 * @returns {Promise<Reply>}
 */
async function answer(connection, {sql, limit}) {
  let stopped = false;
  const timer = setTimeout(() => {
    stopped = true;
    connection.interrupt();
  }, limit * 1000);
  try {
    const start = performance.now();
    const result = await connection.run(sql);
    const seconds = (performance.now() - start) / 1000;
    clearTimeout(timer);
    return {seconds, rows: await result.getRowsJson()};
  } catch (error) {
    clearTimeout(timer);
    return stopped ? {stopped: true} : {error: String(error)};
  }
}

/** @returns {Promise<void>} */
async function main() {
  const instance = await DuckDBInstance.create(':memory:', {
    threads: '1',
    autoinstall_known_extensions: 'false',
  });
  const connection = await instance.connect();
  // DuckDB would otherwise take a generated series to be short, and run its ASOF join as a loop.
  await connection.run('SET asof_loop_join_threshold = 0');
  for await (const line of readline.createInterface({input: process.stdin})) {
    process.stdout.write(`${JSON.stringify(await answer(connection, JSON.parse(line)))}\n`);
  }
}

main();
