// Between what the planner types, the chart's milliseconds from time 0, and the fields of a request.

import { DAY } from "../../report/scripts/clock.js";

export class Times {
  /** `data` is the chart's, and `zone` the problem's. Typed dates may lie beyond the offsets that the chart has. */
  constructor({ clock: { epoch, unit, unitName }, now, work }, zone) {
    Object.assign(this, { epoch, unit, now: now ?? 0, last: work[1], hasDates: epoch !== null });
    this.hint = this.hasDates ? `Times are in ${zone || "UTC"}.` : `Times count from time 0, in ${unitName}.`;
    const parts = { year: "numeric", month: "numeric", day: "numeric", hour: "numeric", minute: "numeric", second: "numeric" };
    this.format = new Intl.DateTimeFormat("en-US", { ...parts, hourCycle: "h23", timeZone: zone || "UTC" });
  }

  /** The attributes of an input for a time. */
  get input() {
    return this.hasDates ? { type: "datetime-local", min: "1971-01-01T00:00", max: "2999-12-31T23:59" } : { type: "number", step: "any" };
  }

  /** The computer's time if the plan is running by it, and else the plan's own. */
  get present() {
    const time = Date.now() - this.epoch;
    return this.hasDates && this.now < time && time < this.last ? time : this.now;
  }

  text(time) {
    return this.hasDates ? new Date(this.#wall(this.epoch + time)).toISOString().slice(0, 16) : `${time / this.unit}`;
  }

  /** An hour that comes twice is its first. One that the clocks skip is read as if they had not. */
  read(text) {
    if (text === this.text(this.now)) return this.now; // which may have seconds
    if (!this.hasDates) return Math.round(Number(text) * this.unit);
    const wall = Date.parse(`${text}Z`);
    const [before, after] = [wall - DAY, wall + DAY].map((near) => wall - (this.#wall(near) - near));
    return ([before, after].find((moment) => this.#wall(moment) === wall) ?? before) - this.epoch;
  }

  /** The field of that name, or its `_at` twin. Null gives neither. */
  field(name, time) {
    const given = time !== null;
    return {
      [name]: given && !this.hasDates ? time / this.unit : undefined,
      [`${name}_at`]: given && this.hasDates ? new Date(this.epoch + time).toISOString() : undefined,
    };
  }

  /** Local time, read as if it were UTC. */
  #wall(moment) {
    const part = Object.fromEntries(this.format.formatToParts(moment).map(({ type, value }) => [type, Number(value)]));
    return Date.UTC(part.year, part.month - 1, part.day, part.hour, part.minute, part.second);
  }
}
