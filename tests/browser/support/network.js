// Real olbsq processes on loopback, each with a throwaway home.

import assert from "node:assert/strict";
import { execFile, spawn } from "node:child_process";
import { EventEmitter, once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { promisify } from "node:util";

const EVENT_DEADLINE_MS = 60_000;
const binary = process.env.OLBSQ;
assert.ok(binary, "set OLBSQ to the path of the olbsq binary");

export const publish = (home, commandLine) => promisify(execFile)(binary, ["publish", ...commandLine, "--home", home]);

export class Network {
  #folder = mkdtempSync(join(tmpdir(), "olbsq-browser-"));
  #nodes = [];

  /** Writes a file that lasts as long as the network, and gives its path. */
  file(name, content) {
    const path = join(this.#folder, name);
    writeFileSync(path, content);
    return path;
  }

  async node(nodeArguments, home = this.#newHome()) {
    const node = new NodeProcess(["node", "--home", home, "--json", ...nodeArguments]);
    this.#nodes.push(node);
    const { api, addresses, peer_id } = await node.event(({ event }) => event === "ready");
    return Object.assign(node, { home, api, address: addresses[0], peerId: peer_id });
  }

  async provider(publishArguments, nodeArguments = ["--quota", "off"]) {
    const home = this.#newHome();
    await publish(home, publishArguments);
    return this.node(nodeArguments, home);
  }

  /** A node with the local API, which has heard each of `providers`. */
  async user(...providers) {
    const peers = providers.flatMap(({ address }) => ["--peer", address]);
    const node = await this.node(["--api", "127.0.0.1:0", ...peers]);
    const heard = () => new Set(node.events.filter(({ event }) => event === "provider").map(({ provider }) => provider));
    await node.event(() => heard().size >= providers.length);
    return node;
  }

  async stop() {
    await Promise.all(this.#nodes.map((node) => node.stop()));
    rmSync(this.#folder, { recursive: true });
  }

  #newHome() {
    return mkdtempSync(join(this.#folder, "home-"));
  }
}

class NodeProcess {
  events = [];
  #news = new EventEmitter();
  #log = "";
  #child;
  #closed;

  constructor(commandLine) {
    this.#child = spawn(binary, commandLine, { stdio: ["ignore", "pipe", "pipe"] });
    this.#child.stderr.on("data", (text) => (this.#log += text));
    this.#closed = once(this.#child, "close");
    createInterface(this.#child.stdout).on("line", (line) => {
      this.events.push(JSON.parse(line));
      this.#news.emit("event");
    });
  }

  /** The first event, past or to come, that `wanted` accepts. */
  async event(wanted) {
    const signal = AbortSignal.timeout(EVENT_DEADLINE_MS);
    while (!this.events.some(wanted)) {
      const arrived = await Promise.race([once(this.#news, "event", { signal }).then(() => true, () => false), this.#closed.then(() => false)]);
      assert.ok(arrived, `the node printed no event for ${wanted}\n${this.#log}`);
    }
    return this.events.find(wanted);
  }

  stop() {
    this.#child.kill();
    return this.#closed;
  }
}
