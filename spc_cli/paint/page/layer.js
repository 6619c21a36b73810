// One layer of the server's image pyramid. Only the tiles in sight are fetched and drawn, at the
// level that suits the zoom, so a frame costs the same for any size of picture.

import { clamp } from "./view.js";

/**
 * @import { Box, Picture } from "./connection.js"
 * @typedef {{scale: number, aspect: number, x: number, y: number, width: number, height: number}} Frame
 *   The view and the canvas, in device pixels.
 * @typedef {{level: number, row: number, column: number}} Key
 * @typedef {Key & {image?: ImageBitmap, stale: boolean, loading: boolean}} Tile
 */

/** Tiles kept, of 1 MB each: several screens. */
const CACHED = 160;
/** Requests at a time. More would queue tiles that a zoom has left behind. */
const PARALLEL = 3;
/** Milliseconds before a tile that failed is asked for again. */
const RETRY = 1000;

export class Layer {
  /** @type {Map<string, Tile>} The most recently used come last. */
  #tiles = new Map();
  #loading = 0;
  /** Whether the server is going away, so that a tile that fails is given up. */
  isFinal = false;

  /** @param {string} name @param {Picture} picture @param {() => void} onLoad */
  constructor(name, picture, onLoad) {
    this.name = name;
    this.picture = picture;
    this.onLoad = onLoad;
  }

  /** Old tiles are shown until new ones arrive. @param {Box} box */
  invalidate([[top, bottom], [left, right]]) {
    for (const tile of this.#tiles.values()) {
      const [x, y, width, height] = this.#extent(tile);
      if (x < right && left < x + width && y < bottom && top < y + height) tile.stale = true;
    }
  }

  /** Ask for what is in sight, and return whether it is up to date. @param {Frame} frame */
  fetch(frame) {
    const tiles = this.#inSight(frame).map((key) => this.#tile(key));
    // The coarsest tile stands in for any other.
    for (const tile of [
      ...tiles,
      this.#tile({ level: this.picture.levels - 1, row: 0, column: 0 }),
    ]) {
      if (tile.stale && !tile.loading && this.#loading < PARALLEL) this.#load(tile);
    }
    for (const [name, tile] of this.#tiles) {
      if (this.#tiles.size <= CACHED + tiles.length) break;
      tile.image?.close();
      this.#tiles.delete(name);
    }
    return tiles.every((tile) => !tile.stale && !tile.loading);
  }

  /** @param {CanvasRenderingContext2D} context @param {Frame} frame */
  draw(context, frame) {
    for (const key of this.#inSight(frame)) {
      const source = this.#finestLoaded(key);
      if (!source?.image) continue;
      const [x, y, width, height] = this.#extent(key);
      const [sourceX, sourceY] = this.#extent(source);
      const step = 2 ** source.level;
      context.drawImage(
        source.image,
        (x - sourceX) / step,
        (y - sourceY) / step,
        width / step,
        height / step,
        ...onScreen(frame, x, y, width, height),
      );
    }
  }

  /** @param {Frame} frame @returns {Key[]} */
  #inSight({ scale, aspect, x, y, width, height }) {
    const level = clamp(Math.floor(-Math.log2(scale)), 0, this.picture.levels - 1);
    const side = this.picture.tile * 2 ** level;
    /** @param {number} corner @param {number} screen @param {number} length */
    const span = (corner, screen, length, step = scale) => {
      const first = Math.floor(Math.max(0, -corner / step) / side);
      const end = Math.ceil(Math.min(length, (screen - corner) / step) / side);
      return Array.from({ length: end - first }, (_, index) => first + index);
    };
    return span(y, height, this.picture.height).flatMap((row) =>
      span(x, width, this.picture.width, scale * aspect).map((column) => ({ level, row, column })),
    );
  }

  /** In pixels of the picture. @param {Key} key @returns {[number, number, number, number]} */
  #extent({ level, row, column }) {
    const side = this.picture.tile * 2 ** level;
    const [x, y] = [column * side, row * side];
    return [x, y, Math.min(side, this.picture.width - x), Math.min(side, this.picture.height - y)];
  }

  /** That tile, or else a coarser one that covers it. @param {Key} key */
  #finestLoaded({ level, row, column }) {
    for (let up = 0; level + up < this.picture.levels; up++) {
      const tile = this.#tiles.get(
        path({ level: level + up, row: row >> up, column: column >> up }),
      );
      if (tile?.image) return tile;
    }
    return undefined;
  }

  /** @param {Key} key */
  #tile(key) {
    const tile = this.#tiles.get(path(key)) ?? { ...key, stale: true, loading: false };
    this.#tiles.delete(path(key));
    this.#tiles.set(path(key), tile);
    return tile;
  }

  /** @param {Tile} tile */
  async #load(tile) {
    [tile.stale, tile.loading] = [false, true];
    this.#loading++;
    try {
      const response = await fetch(`tile/${this.picture.number}/${this.name}/${path(tile)}`);
      const image = await createImageBitmap(await response.blob());
      tile.image?.close();
      tile.image = image;
    } catch {
      tile.stale = !this.isFinal;
      await new Promise((resolve) => setTimeout(resolve, RETRY));
    }
    tile.loading = false;
    this.#loading--;
    this.onLoad();
  }
}

/**
 * A rectangle of the picture in whole device pixels, so that no seam shows between tiles.
 * @param {Frame} frame @param {number} x @param {number} y
 * @param {number} width @param {number} height
 * @returns {[number, number, number, number]}
 */
export function onScreen(frame, x, y, width, height) {
  const left = Math.round(frame.x + x * frame.scale * frame.aspect);
  const top = Math.round(frame.y + y * frame.scale);
  const right = Math.round(frame.x + (x + width) * frame.scale * frame.aspect);
  const bottom = Math.round(frame.y + (y + height) * frame.scale);
  return [left, top, right - left, bottom - top];
}

/** @param {Key} key */
function path({ level, row, column }) {
  return `${level}/${row}/${column}`;
}
