export const NOTHING = "–";

export const known = Number.isFinite;

/** With a true minus sign, and no sign on a value that rounds to zero. */
export function fixed(value, digits, { signed = false } = {}) {
  if (!known(value)) return NOTHING;
  const size = Math.abs(value).toFixed(digits);
  if (Number(size) === 0) return size;
  return (value < 0 ? "−" : signed ? "+" : "") + size;
}

export function duration(seconds) {
  if (seconds < 100) return `${Math.max(0, Math.floor(seconds))} s`;
  return seconds < 6000 ? `${Math.round(seconds / 60)} min` : `${Math.round(seconds / 3600)} h`;
}

export function minutesAndSeconds(seconds) {
  const whole = Math.max(0, Math.floor(seconds));
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}

export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);
