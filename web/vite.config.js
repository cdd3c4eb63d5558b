import { defineConfig } from "vite";

export default defineConfig({
  // Relative addresses let a reverse proxy serve the console under a prefix.
  base: "./",
  build: {
    target: ["chrome123", "firefox128", "safari17.5"],
    license: { fileName: "licenses.txt" },
    modulePreload: false,
    assetsInlineLimit: 0,
    chunkSizeWarningLimit: 600,
    // The libraries change seldom, so in a file of their own they stay in caches and add little to the history.
    rolldownOptions: { output: { codeSplitting: { groups: [{ name: "libraries", test: /node_modules/ }] } } },
  },
});
