// A worldwide grid: folded, without a backdrop, and with thousands of results.

import assert from "node:assert/strict";
import { before, describe, test } from "node:test";
import { assertListed, assertNear, distance, readPlaces, scan } from "./support/places.js";
import { network, visit } from "./support/suite.js";

const DATE_LINE = { lat: -17, lon: 180 };

/** Places all over the globe, a crowd in Europe to centre the grid there, and another on its far side. */
function worldCsv() {
  const positions = [[90, 0]];
  for (let lat = -80; lat <= 80; lat += 10) for (let lon = -175; lon < 180; lon += 10) positions.push([lat, lon]);
  for (let index = 0; index < 2500; index++) {
    const [north, east] = [Math.sin, Math.cos].map((wave) => (wave(index * 2.4) * Math.sqrt(index)) / 100);
    positions.push([DATE_LINE.lat + north, east > 0 ? east - 180 : east + 180], [45 + north, 10 + east], [35 + north, east]);
  }
  const rows = positions.map(([lat, lon], index) => `Place ${index},${lat.toFixed(6)},${lon.toFixed(6)}`);
  return ["name,lat,lon", "Tromsø,69.65,18.96", "Women’s_Café -  Hawaiʻi,69.66,18.96", ...rows].join("\n");
}

describe("the map of the world", () => {
  let user, places;

  before(async () => {
    const path = network.file("world.csv", worldCsv());
    places = readPlaces(path);
    user = await network.user(await network.provider([path, "--name", "world"]));
  });

  test("lists thousands of places across the antimeridian, a page at a time", () => visit(user, async (map, page) => {
    await map.open();
    await page.locator("#backdrop-status", { hasText: "No street map." }).waitFor();
    assert.equal(await map.search(`${DATE_LINE.lat}, ${DATE_LINE.lon}`, "50km"), "results");
    const expected = scan(places, DATE_LINE, 50_000);
    assert.ok(expected.length > 2000);
    assert.equal(await page.locator("#places li").count(), 50);
    assertListed(await map.listedNames(), expected);
  }));

  test("finds letters that have no accent to strip by their plain spelling", () => visit(user, async (map, page) => {
    await map.open();
    await map.search("69.65, 18.96", "20km");
    await page.fill("#text", "TROMSO");
    assert.deepEqual(await map.listedNames(), ["Tromsø"]);
  }));

  test("filters by text as the node does", () => visit(user, async (map, page) => {
    await map.open();
    await map.search("69.65, 18.96", "20km");
    for (const [text, count] of [["womens cafe", 1], ["WOMEN'S-café", 1], ["women\u02bcs\u00a0_hawaii", 1], ["womenscafe", 0], ["' -", 2]]) {
      await page.fill("#text", text);
      const body = JSON.stringify({ lat: 69.65, lon: 18.96, radius_m: 20_000, text });
      const { places } = await (await fetch(`${user.api}/v1/query`, { method: "POST", headers: { "Content-Type": "application/json" }, body })).json();
      assert.equal(places.length, count, text);
      assert.deepEqual(await map.listedNames(), places.map(({ name }) => name), text);
    }
  }));

  test("draws a round radius inside its window on the far hemisphere and at the pole", () => visit(user, async (map) => {
    const [{ grid }] = await (await fetch(`${user.api}/v1/providers`)).json();
    assert.ok(grid.folded && distance(grid.centre, { lat: -30, lon: -175 }) > 11_000_000);
    await map.open();
    for (const position of ["-30, -175", "90, 0"]) {
      assert.equal(await map.search(position, "60km"), "results");
      const radius = 60_000 / (await map.metresPerPixel());
      const [circle, opened] = [await map.extentOf("you"), await map.extentOf("opened")];
      for (const [side, outward] of Object.entries({ left: -1, right: 1, top: -1, bottom: 1 })) {
        assertNear(circle[side] * outward, radius, 4);
        assert.ok(opened[side] * outward >= radius - 2, `the window covers the ${side} of the radius`);
      }
    }
  }));
});
