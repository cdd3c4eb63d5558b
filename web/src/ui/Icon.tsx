const circle = "M12 3a9 9 0 1 0 0 18 9 9 0 0 0 0-18z";
const frame = "M5 4h14a2 2 0 0 1 2 2v12a2 2 0 0 1-2 2H5a2 2 0 0 1-2-2V6a2 2 0 0 1 2-2z";
const tray = "M4 15v3a2 2 0 0 0 2 2h12a2 2 0 0 0 2-2v-3";

const paths = {
  query: `${frame}M7 9l3 3-3 3M13 15h4`,
  logs: "M4 6h1M9 6h11M4 12h1M9 12h8M4 18h1M9 18h10",
  table: `${frame}M3 10h18M9 10v10`,
  upload: `${tray}M12 15V4M7.5 8.5L12 4l4.5 4.5`,
  download: `${tray}M12 4v11M7.5 10.5L12 15l4.5-4.5`,
  pulse: "M3 12h4l3-7 4 14 3-7h4",
  chart: "M4 4v16h16M8 15l4-5 3 3 5-6",
  plan: "M4 5h9M7 5v7h3M7 12v7h3M14 12h6M14 19h6",
  view: "M12 4l9 4.5-9 4.5-9-4.5zM3 14.5l9 4.5 9-4.5",
  play: "M7 5l12 7-12 7z",
  stop: "M6 6h12v12H6z",
  clock: `${circle}M12 7v5l3 2`,
  link: "M10 14l4-4M11 7l2-2a4.2 4.2 0 0 1 6 6l-2 2M13 17l-2 2a4.2 4.2 0 0 1-6-6l2-2",
  copy: "M9 9h11v11H9zM5 15H4V4h11v1",
  check: "M5 12.5l4.5 4.5L19 7",
  close: "M6 6l12 12M18 6L6 18",
  plus: "M12 5v14M5 12h14",
  minus: "M5 12h14",
  right: "M9 6l6 6-6 6",
  down: "M6 9l6 6 6-6",
  search: "M11 4a7 7 0 1 0 0 14 7 7 0 0 0 0-14zM16 16l4.5 4.5",
  alert: `${circle}M12 7.5v5.5M12 16.5v.01`,
  key: "M8 11a4.5 4.5 0 1 0 0 9 4.5 4.5 0 0 0 0-9zM11.5 12.5L20 4M16.5 7.5l3 3",
  sun: "M12 8a4 4 0 1 0 0 8 4 4 0 0 0 0-8zM12 2.5v2M12 19.5v2M2.5 12h2M19.5 12h2M5.3 5.3l1.4 1.4M17.3 17.3l1.4 1.4M5.3 18.7l1.4-1.4M17.3 6.7l1.4-1.4",
  moon: "M20 14.5A8.5 8.5 0 0 1 9.5 4 8.5 8.5 0 1 0 20 14.5z",
  help: `${circle}M9.5 9.5a2.5 2.5 0 1 1 3.5 2.3c-.7.4-1 .9-1 1.7M12 16.8v.01`,
  file: "M6 3h8l5 5v13H6zM14 3v5h5",
};

export type IconName = keyof typeof paths;

export function Icon({ name }: { name: IconName }) {
  return (
    <svg class="icon" viewBox="0 0 24 24" aria-hidden="true">
      <path d={paths[name]} />
    </svg>
  );
}
