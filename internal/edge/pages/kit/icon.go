package kit

import (
	"fmt"
	"html/template"
)

// icons are strokes on a grid of 20. Those named arrow, back and next turn round in Arabic.
var icons = map[string]string{
	"alert":    "M10 3 2.5 16.5h15zM10 8.5v3.2M10 14.1v.1",
	"arrow":    "M3.5 10h13M12 5.5l4.5 4.5-4.5 4.5",
	"back":     "M12 4.5 6.5 10l5.5 5.5",
	"card":     "M4 4.5h12A1.5 1.5 0 0 1 17.5 6v8a1.5 1.5 0 0 1-1.5 1.5H4A1.5 1.5 0 0 1 2.5 14V6A1.5 1.5 0 0 1 4 4.5zM2.5 8.5h15M5.5 12.5h3",
	"chart":    "M3 3v14h14M7 13.5v-3M11 13.5v-7M15 13.5V9",
	"check":    "m4.5 10.5 3.5 3.5 7.5-8",
	"clock":    "M10 2.5a7.5 7.5 0 1 0 0 15 7.5 7.5 0 0 0 0-15zM10 6v4.2l2.6 1.6",
	"close":    "m5 5 10 10M15 5 5 15",
	"download": "M10 3v9.5M6 9l4 4 4-4M4 16.5h12",
	"globe":    "M10 2.5a7.5 7.5 0 1 0 0 15 7.5 7.5 0 0 0 0-15zM2.5 10h15M10 2.5c-4 4-4 11 0 15 4-4 4-11 0-15",
	"grid":     "M3 3h14v14H3zM3 8h14M3 12.5h14M8.5 3v14",
	"home":     "M3.5 9 10 3.5 16.5 9v7.5h-4.5v-4.5H8v4.5H3.5z",
	"info":     "M10 2.5a7.5 7.5 0 1 0 0 15 7.5 7.5 0 0 0 0-15zM10 9.5v4M10 6.6v.1",
	"key":      "M6.5 10a3.5 3.5 0 1 0 0 7 3.5 3.5 0 0 0 0-7zM9 11l7.5-7.5M14 6l2.5 2.5",
	"layers":   "m10 3 7.5 4L10 11 2.5 7zM2.5 10.3l7.5 4 7.5-4M2.5 13.5l7.5 4 7.5-4",
	"lock":     "M4.5 9h11v8h-11zM7 9V6a3 3 0 0 1 6 0v3",
	"mail":     "M2.5 4.5h15v11h-15zM2.5 5.5 10 11l7.5-5.5",
	"minus":    "M6 10h8",
	"next":     "M8 4.5 13.5 10 8 15.5",
	"person":   "M10 3a3.2 3.2 0 1 0 0 6.4A3.2 3.2 0 0 0 10 3zM3.5 17c.5-6 12.5-6 13 0",
	"plus":     "M10 4v12M4 10h12",
	"receipt":  "M4.5 2.5h11v15l-2.75-1.5L10 17.5 7.25 16 4.5 17.5zM7.5 7h5M7.5 10.5h5",
	"search":   "M9 3a6 6 0 1 0 0 12A6 6 0 0 0 9 3zM13.5 13.5 17 17",
	"send":     "M17.5 2.5 2.5 8.5l6 3 3 6zM8.5 11.5l4-4",
	"store":    "M3 8l1.5-4.5h11L17 8zM4 8v8.5h12V8M8.5 16.5V12h3v4.5",
}

func icon(name string) (template.HTML, error) {
	strokes, ok := icons[name]
	if !ok {
		return "", fmt.Errorf("there is no icon %q", name)
	}
	//nolint:gosec // both parts come from the table above
	return template.HTML(`<svg class="icon icon-` + name + `" viewBox="0 0 20 20" aria-hidden="true"><path d="` + strokes + `"/></svg>`), nil
}
