// The report of `olbsq testnet run --report`, opened from the disk.

import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { test } from "node:test";
import { fileURLToPath, pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { browser, network } from "./support/suite.js";

const HOSTILE = "</script><img src=x onerror=document.title='run'><!-- /* DATA */ $& <b>bold</b>";
const PHONE = { width: 390, height: 720 };
const shipped = (name) => fileURLToPath(new URL(`../../testnet/scenarios/${name}.toml`, import.meta.url));

const story = network.file("story.toml", `
node.city = { provider_name = "<b>city</b>" }
node.town = {}
node.ann = { dials = ["city", "town"] }
step = [
  { publish = "city" },
  { publish = "town", scheme = "paper" },
  { start = ["city", "town", "ann"] },
  { expect = "ann", knows = ["city", "town"] },
  { query = "ann", provider = "city" },
  { cut = ["ann", "city"] },
  { query = "ann", provider = "town" },
]`);
const hostile = network.file("<b>hostile.toml", `
about = ${JSON.stringify(HOSTILE)}
node.city = { provider_name = "<img src=x onerror=alert(1)>" }
node.__proto__ = { dials = "city" }
step = [
  { publish = "city" },
  { start = ["city", "__proto__"] },
  { expect = "__proto__", knows = "city" },
  { expect = "city", warned = ${JSON.stringify(HOSTILE)}, within_s = 0.1 },
]`);

/** Runs the scenarios, and then `steps` on their report, which must ask for nothing and throw nothing. */
async function open(scenarios, steps, viewport = { width: 1280, height: 800 }) {
  const file = network.file("report.html", "");
  const run = promisify(execFile)(process.env.OLBSQ, ["testnet", "run", ...scenarios, "--report", file]);
  await run.catch((failure) => assert.ok(failure.code === 1 && scenarios.includes(hostile), failure.stderr));
  const page = await browser.newPage({ viewport });
  const troubles = [];
  page.on("request", (request) => request.isNavigationRequest() || troubles.push(request.url()));
  page.on("pageerror", (error) => troubles.push(error.stack));
  page.on("console", (message) => troubles.push(message.text()));
  await page.goto(pathToFileURL(file).href);
  await steps(page);
  assert.deepEqual(troubles, []);
  await page.close();
}

const arrows = (page) => page.locator(".row").evaluateAll((rows) => rows.map((row) => row.ariaLabel.replace(/ · [\d,]+ B$/, "")));
const tick = (page, name) => page.getByLabel(name, { exact: true }).click();

test("it shows the steps, the network after each, and both rounds of both schemes", () => open([story], async (page) => {
  assert.equal(await page.textContent("#verdict"), "passed");
  assert.equal(await page.locator("#topology line.cut").textContent(), "ann – city: cut");
  await page.locator("#steps button", { hasText: "expect" }).click();
  assert.ok((await page.locator("#topology line").allTextContents()).includes("ann – city: connected"));
  await page.locator("#steps button").first().click();
  assert.equal(await page.locator("#topology .down").count(), 3);

  assert.match(await page.textContent("#latency-summary"), /^2 of 2 answered/);
  assert.equal(await page.locator("#latency .fault").textContent(), 'cut = ["ann", "city"]');
  assert.match(await page.textContent("#adverts"), /"<b>city<\/b>", epoch \d+, held by city: [12] node/);

  await tick(page, "answer");
  assert.deepEqual(await arrows(page), ["city to ann: answer · Ω_SP, Π_SP²", "town to ann: answer · Ω_SP, Π_SP²"]);
  await page.locator(".row").first().click();
  assert.match(await page.textContent("#message"), /G1.*G2.*hardened/);
  await tick(page, "town");
  await page.locator(".row").click();
  assert.match(await page.textContent("#message"), /paper/);
  await page.getByRole("button", { name: "Show only transfer 2" }).click();
  assert.deepEqual(await arrows(page), [
    "ann to town: hello",
    "town to ann: offer · Π_SP¹",
    "ann to town: query · Ω_U, Π_U",
    "town to ann: answer · Ω_SP, Π_SP²",
  ]);
}));

test("it shows a private fetch through a relay", () => open([shipped("private-relay")], async (page) => {
  await page.fill("#transfer", "1");
  const kinds = (await arrows(page)).map((label) => label.split(" ")[3]);
  assert.deepEqual(kinds, ["hello", "offer", "query", "answer", "page_ready", "page_request", "page"]);
  assert.equal(await page.locator(".arrow.relayed").count(), kinds.length);
}));

test("it opens on the run that failed, and names and logs stay text", () => open([story, hostile], async (page) => {
  assert.equal(await page.textContent("#name"), "<b>hostile");
  assert.equal(await page.locator('#steps .failed[aria-current="true"]').count(), 1);
  for (const part of ["#about", "#failure"]) assert.ok((await page.textContent(part)).includes(HOSTILE));
  for (const part of ["#logs", "#adverts"]) assert.ok((await page.textContent(part)).includes("<img src=x onerror=alert(1)>"));
  await tick(page, "advert");
  await page.locator(".row").first().click();
  assert.ok((await page.textContent("#message")).includes("<img src=x"));
  assert.equal(await page.locator("img, b").count(), 0);

  await page.selectOption("#runs", "story");
  assert.ok(await page.isHidden("#failure"));
  assert.equal(await page.textContent("#verdict"), "passed");
}));

test("fifty nodes fit a phone, and only the rows in sight are drawn", () => open([shipped("fifty-nodes")], async (page) => {
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), PHONE.width);
  assert.equal(await page.locator("#topology circle").count(), 52);
  assert.match(await page.textContent("#message-count"), /^[\d,]{5,} of/);
  assert.ok((await page.locator(".row").count()) < 50);
  await tick(page, "city");
  await tick(page, "user-50");
  assert.deepEqual(await page.locator(".lane-names span").allTextContents(), ["city", "user-50"]);
  await page.locator("#diagram").evaluate((diagram) => diagram.scrollTo(0, diagram.scrollHeight));
  await page.locator(".row", { hasText: "answer" }).click();
  assert.match(await page.textContent("#message h3"), /city → user-50/);
}, PHONE));
