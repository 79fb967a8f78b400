// Times as text, and the ticks of the axis. A time is milliseconds from time 0.

export const [SECOND, MINUTE, HOUR, DAY] = [1000, 60_000, 3_600_000, 86_400_000];
const [WEEK, MONTH, YEAR] = [7 * DAY, 30 * DAY, 360 * DAY]; // months and years only name a step
const FIRST_MONDAY = 4 * DAY;
const WEEKDAYS = "Sun Mon Tue Wed Thu Fri Sat".split(" ");
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const TICK_STEPS = [
  ...[1, 5, 15, 30].map((count) => count * SECOND),
  ...[1, 5, 15, 30].map((count) => count * MINUTE),
  ...[1, 2, 3, 6, 12].map((count) => count * HOUR),
  ...[DAY, WEEK, MONTH, 3 * MONTH, YEAR],
];

export const makeClock = (data) => (data.epoch === null ? new PlainClock(data) : new PlantClock(data));

/** The least of 1, 2, 5, 10, 20 and so on that is at least `rough`. */
function roundStep(rough) {
  const power = 10 ** Math.floor(Math.log10(rough));
  return [1, 2, 5, 10].map((factor) => factor * power).find((step) => step >= rough);
}

/** A list of days stays short: at most a year before `now`, and two after. */
const listedStretch = (first, last, now) => [Math.max(first, now - YEAR), Math.min(last, now + 2 * YEAR)];

/** For a problem with no start: numbers of its time unit. */
class PlainClock {
  constructor({ unit, unitName }) {
    Object.assign(this, { unit, unitName, shortestView: 20, title: `Time (${unitName})` });
  }

  duration(time) {
    const value = time / this.unit;
    const digits = Math.abs(value) < 1 ? { maximumSignificantDigits: 3 } : { maximumFractionDigits: 2 };
    return `${value.toLocaleString("en", digits)} ${this.unitName}`;
  }

  instant(time) {
    return this.duration(time);
  }

  ending(time) {
    return this.instant(time);
  }

  range(from, to) {
    return `${this.instant(from)} – ${this.instant(to)}`;
  }

  /** The days {from, to, text} of a stretch. Here they are 24 hours each, from time 0. */
  days(first, last, now) {
    const [from, to] = listedStretch(first, last, now);
    const number = Math.floor(from / DAY);
    return Array.from({ length: Math.max(1, Math.ceil(to / DAY) - number) }, (_, index) => {
      const start = (number + index) * DAY;
      return { from: start, to: start + DAY, text: `Day ${number + index + 1}: ${this.range(start, start + DAY)}` };
    });
  }

  /** A time as a day's list gives it. */
  timeOn(_day, time) {
    return this.instant(time);
  }

  /** To what the ends of a view of this length are rounded. */
  grain(length) {
    return this.unit * 10 ** Math.floor(Math.log10(length / this.unit / 100));
  }

  ticks(from, to, perPixel) {
    const step = roundStep((80 * perPixel) / this.unit);
    const minor = [];
    for (let index = Math.ceil(Math.max(0, from) / this.unit / step); index * step * this.unit <= to; index++) {
      const text = Math.abs(index * step).toLocaleString("en", { maximumSignificantDigits: 12 });
      minor.push({ time: index * step * this.unit, text });
    }
    return { major: [], minor };
  }
}

/** The plant's local time, whatever the zone of this computer. A "wall" time is local time read as if it were UTC. */
class PlantClock {
  constructor({ epoch, offsets }) {
    Object.assign(this, { shortestView: 10 * SECOND, title: "" });
    this.periods = offsets.map(([since, offset, name], index) => ({
      since: index ? since : -Infinity,
      until: offsets[index + 1]?.[0] ?? Infinity,
      shift: epoch + offset,
      name,
    }));
  }

  duration(time) {
    const seconds = Math.abs(time) / SECOND;
    const whole = Math.round(seconds);
    const parts = { d: Math.floor(whole / 86_400), h: Math.floor(whole / 3600) % 24, min: Math.floor(whole / 60) % 60 };
    if (whole < 3600) parts.s = whole < 60 ? seconds : whole % 60;
    const text = Object.entries(parts).flatMap(([unit, amount]) => (amount ? `${amount} ${unit}` : []));
    return (time < 0 ? "−" : "") + (text.join(" ") || "0 min");
  }

  instant(time) {
    return this.#parts(time).join(", ");
  }

  /** What ends at midnight ends at 24:00, so that an order shows as due on the day that was typed. */
  ending(time) {
    return this.#parts(time)[1] === "00:00" ? `${this.#parts(time - MINUTE)[0]}, 24:00` : this.instant(time);
  }

  range(from, to) {
    const [[firstDay, firstTime], [lastDay, lastTime]] = [this.#parts(from), this.#parts(to)];
    return `${firstDay}, ${firstTime} – ${lastDay === firstDay ? "" : `${lastDay}, `}${lastTime}`;
  }

  days(first, last, now) {
    const [from, to] = listedStretch(first, last, now);
    const midnights = this.#marks(from - 2 * DAY, to + 2 * DAY, DAY, (date) => `${dayText(date)} ${date.getUTCFullYear()}`)
      .filter(({ text }, index, all) => text !== all[index - 1]?.text); // where the clocks go back over midnight
    return midnights
      .slice(0, -1)
      .map(({ time, text }, index) => ({ from: time, to: midnights[index + 1].time, text }))
      .filter((day) => day.to > from && day.from < Math.max(to, from + 1));
  }

  /** To the minute, and with its day if that is another. */
  timeOn(day, time, ending) {
    if (ending && time === day.to) return "24:00";
    const [date, clock] = this.#parts(time);
    const minutes = clock.replace(/^(\d+:\d+):\d+/, "$1");
    return day.from <= time && time < day.to ? minutes : `${date.replace(/ \d+$/, "")}, ${minutes}`;
  }

  grain(length) {
    return length > HOUR ? MINUTE : SECOND;
  }

  ticks(from, to, perPixel) {
    const room = (step) => (step === DAY ? 22 : 46) * perPixel;
    const step = TICK_STEPS.find((each) => each >= room(each)) ?? YEAR * roundStep(room(YEAR) / YEAR);
    const larger = step < DAY ? DAY : step < MONTH ? MONTH : step < YEAR ? YEAR : 0;
    const label = (date) => {
      if (step < DAY) return timeOfDay(date);
      if (step === DAY && step >= 52 * perPixel) return `${WEEKDAYS[date.getUTCDay()]} ${date.getUTCDate()}`;
      if (step < MONTH) return `${step === WEEK ? "Mon " : ""}${date.getUTCDate()}`;
      return step < YEAR ? MONTHS[date.getUTCMonth()] : `${date.getUTCFullYear()}`;
    };
    const heading = (date) => {
      if (larger === DAY) return dayText(date);
      return `${larger === MONTH ? `${MONTHS[date.getUTCMonth()]} ` : ""}${date.getUTCFullYear()}`;
    };
    // The heading of the day, month or year that the view begins in lies before the view.
    const major = larger ? this.#marks(from - 1.1 * larger, to, larger, heading) : [];
    return { major, minor: this.#marks(from, to, step, label) };
  }

  #marks(from, to, step, label) {
    return this.periods.flatMap(({ since, until, shift }, index) => {
      // Where the clocks skip midnight, the day begins when they change.
      const skipped = index && step >= DAY ? Math.max(0, shift - this.periods[index - 1].shift) : 0;
      const walls = wallTicks(Math.max(from, since - skipped) + shift, Math.min(to, until - 1) + shift, step);
      return walls.map((wall) => ({ time: Math.max(since, wall - shift), text: label(new Date(wall)) }));
    });
  }

  /** The day and the time of day. Near a change of the clocks an hour may come twice, so the offset is named. */
  #parts(time) {
    const { since, until, shift, name } = this.periods.findLast((period) => period.since <= time);
    const date = new Date(time + shift);
    const nearChange = Math.min(time - since, until - time) <= 2 * HOUR;
    return [`${dayText(date)} ${date.getUTCFullYear()}`, timeOfDay(date) + (nearChange ? ` ${name}` : "")];
  }
}

function wallTicks(from, to, step) {
  const walls = [];
  if (step < MONTH) {
    const origin = step === WEEK ? FIRST_MONDAY : 0;
    for (let wall = Math.ceil((from - origin) / step) * step + origin; wall <= to; wall += step) walls.push(wall);
    return walls;
  }
  const months = step / MONTH;
  const startOf = (month) => new Date(0).setUTCFullYear(0, month);
  const first = Math.floor((12 * new Date(from).getUTCFullYear()) / months) * months;
  for (let month = first; startOf(month) <= to; month += months) if (startOf(month) >= from) walls.push(startOf(month));
  return walls;
}

function dayText(date) {
  return `${WEEKDAYS[date.getUTCDay()]} ${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]}`;
}

function timeOfDay(date) {
  const parts = [date.getUTCHours(), date.getUTCMinutes(), ...(date.getUTCSeconds() ? [date.getUTCSeconds()] : [])];
  return parts.map((part) => String(part).padStart(2, "0")).join(":");
}
