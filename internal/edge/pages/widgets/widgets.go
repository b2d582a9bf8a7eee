// Package widgets is the script of web components that a host puts on its own pages.
package widgets

import (
	"embed"
	"encoding/json"
	"fmt"
	"net/http"
	"sync"

	"github.com/tollgate-billing/tollgate/internal/edge/pages/kit"
)

//go:embed widgets.js widgets.css messages.json
var files embed.FS

// script is the three files as one, in a block, so that it adds only Tollgate to the host's globals.
var script = sync.OnceValue(func() kit.Asset {
	read := func(name string) []byte {
		content, _ := files.ReadFile(name) // embedded just above
		return content
	}
	style, _ := json.Marshal(string(read("widgets.css")))
	return kit.NewAsset("widgets.js", fmt.Appendf(nil, "\"use strict\";\n{\nconst STYLE = %s;\nconst MESSAGES = %s;\n%s}\n", style, read("messages.json"), read("widgets.js")))
})

// Mount serves /widgets.js. Its address never changes, so browsers check it again after five minutes.
func Mount(site *kit.Site) {
	site.Mount("GET /widgets.js", http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "public, max-age=300")
		w.Header().Set("Cross-Origin-Resource-Policy", "cross-origin")
		w.Header().Set("Content-Type", "text/javascript; charset=utf-8")
		script().ServeHTTP(w, r)
	}))
}
