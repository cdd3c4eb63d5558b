/** A week of made-up readings, for a first try without a file of one's own. */
export function sampleFile(): File {
  const hourMs = 3_600_000;
  const end = Math.floor(Date.now() / hourMs);
  const lines = ["time,room,temperature,humidity\n"];
  for (let hour = end - 7 * 24; hour <= end; hour++) {
    for (const [i, room] of ["greenhouse", "office", "cellar"].entries()) {
      const swing =
        (Math.sin(((hour - 9 - i) / 24) * 2 * Math.PI) * 6) / (1 + 2 * i) + Math.sin(hour / 17 + i) + Math.random() / 2;
      lines.push(
        `${new Date(hour * hourMs).toISOString()},${room},${(24 - 5 * i + swing).toFixed(1)},${Math.round(60 - 3 * swing)}\n`,
      );
    }
  }
  return new File(lines, "sample_rooms.csv");
}
