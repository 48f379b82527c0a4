// What part of the ground is on the screen. Ground is in the site's metres, with y up.

const FINEST = 0.005;
const COARSEST = 2500;

export class View {
  /** `x` and `y` are the centre, `pixel` is a pixel's size in metres, and the sides are in pixels. */
  constructor(x = 0, y = 0, pixel = 0.5, width = 1, height = 1) {
    Object.assign(this, { x, y, pixel, width, height });
  }

  toScreen([x, y]) {
    return [this.width / 2 + (x - this.x) / this.pixel, this.height / 2 - (y - this.y) / this.pixel];
  }

  toGround([left, top]) {
    return [this.x + (left - this.width / 2) * this.pixel, this.y - (top - this.height / 2) * this.pixel];
  }

  /** West, south, east and north. */
  get bounds() {
    return [...this.toGround([0, this.height]), ...this.toGround([this.width, 0])];
  }

  /** A copy with so many more pixels on each side. */
  widened(margin) {
    return new View(this.x, this.y, this.pixel, this.width + 2 * margin, this.height + 2 * margin);
  }

  pan(right, down) {
    this.x -= right * this.pixel;
    this.y += down * this.pixel;
  }

  /** Magnify, keeping the ground under the screen point `at` in place. */
  zoom(factor, at = [this.width / 2, this.height / 2]) {
    const ground = this.toGround(at);
    this.pixel = Math.min(COARSEST, Math.max(FINEST, this.pixel / factor));
    const [left, top] = this.toScreen(ground);
    this.pan(at[0] - left, at[1] - top);
  }

  fit([west, south, east, north], finest = FINEST) {
    [this.x, this.y] = [(west + east) / 2, (south + north) / 2];
    const needed = Math.max((east - west) / this.width, (north - south) / this.height);
    this.pixel = Math.min(COARSEST, Math.max(finest, needed * 1.3));
  }

  /** The greatest length of 1, 2 or 5 times a power of ten that fits in so many pixels, m. */
  roundLength(pixels) {
    const most = pixels * this.pixel;
    const power = 10 ** Math.floor(Math.log10(most));
    return power * ([5, 2].find((factor) => factor * power <= most) ?? 1);
  }
}
