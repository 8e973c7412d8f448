import js from "@eslint/js";

export default [
  js.configs.recommended,
  {
    languageOptions: {
      globals: { console: "readonly", process: "readonly", setTimeout: "readonly" },
    },
  },
  {
    files: ["assets/panel/*.js"],
    languageOptions: {
      globals: Object.fromEntries(
        `AbortController AbortSignal TextDecoderStream addEventListener clearTimeout devicePixelRatio
         document fetch localStorage performance setInterval`.split(/\s+/).map((name) => [name, "readonly"])),
    },
  },
];
