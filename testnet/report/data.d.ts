// The JSON that `session/page.rs` puts in the page. Times are from the start of a run.

export interface NodeStatus {
  name: string;
  running: boolean;
  paused: boolean;
  roles: string[];
  epoch: number | null;
  neighbours: string[];
  link: Record<string, number | null> | null;
  cuts: string[];
}

export interface Step {
  /** 0 for a step that was given by hand. */
  line: number;
  text: string;
  began_seconds: number;
  seconds: number;
  passed: boolean;
  is_fault: boolean;
  /** As the step left them. */
  nodes: NodeStatus[];
}

export interface Failure {
  line: number | null;
  step: string;
  node: string | null;
  expected: string;
  found: string;
  warnings: Record<string, string[]>;
}

export interface Query {
  began_ms: number;
  ms: number;
  outcome: string;
}

export interface Message {
  ms: number;
  arrived_ms: number | null;
  from: string;
  to: string;
  relayed: boolean;
  protocol: string;
  message: string;
  bytes: number;
  symbols?: string[];
  elements?: { g1: number; g2: number; gt: number; scalars: number };
  fields?: Record<string, unknown>;
  transfer: number | null;
}

export interface Run {
  name: string;
  about: string;
  seed: number;
  seconds: number;
  failure: Failure | null;
  nodes: string[];
  steps: Step[];
  queries: Query[];
  logs: Record<string, string[]>;
  messages: Message[];
  messages_left_out: number;
}

export interface Report {
  /** What the receiver can tell from each kind of message. */
  meanings: Record<string, string>;
  runs: Run[];
}
