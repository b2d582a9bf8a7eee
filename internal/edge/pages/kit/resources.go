package kit

import (
	"bytes"
	"embed"
	"html/template"
	"io/fs"
	"net/http"
	"path"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/tollgate-billing/tollgate/internal/format/locale"
)

//go:embed assets messages pages parts
var shared embed.FS

// Resources is an area's templates, messages and assets, together with the shared ones. Templates and
// messages are parsed when first needed, so that a cold start pays for one page.
type Resources struct {
	messages func() *locale.Bundle
	pages    map[string]func() (*template.Template, error)
	assets   []Asset
}

// MustLoad reads pages/*.html, parts/*.html, messages/{en,ar}.json and assets/*. Every style sheet
// and script among the assets is on every page of the area. The files are embedded, so it panics on a bad one.
func MustLoad(own fs.FS) *Resources {
	files := layers{shared, own}
	k := &Resources{
		messages: sync.OnceValue(func() *locale.Bundle { return locale.MustLoad(files) }),
		pages:    map[string]func() (*template.Template, error){},
	}
	for _, name := range must(fs.Glob(files, "pages/*.html")) {
		k.pages[strings.TrimSuffix(path.Base(name), ".html")] = sync.OnceValues(func() (*template.Template, error) {
			return template.New("").Funcs(functions).Option("missingkey=error").ParseFS(files, "parts/*.html", name)
		})
	}
	for _, name := range must(fs.Glob(files, "assets/*")) {
		k.assets = append(k.assets, NewAsset(path.Base(name), must(fs.ReadFile(files, name))))
	}
	return k
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// layers is several file systems seen as one.
type layers []fs.FS

func (l layers) Open(name string) (file fs.File, err error) {
	for _, layer := range l {
		if file, err = layer.Open(name); err == nil {
			break
		}
	}
	return file, err
}

func (l layers) ReadDir(name string) ([]fs.DirEntry, error) {
	var all []fs.DirEntry
	for _, layer := range l {
		entries, _ := fs.ReadDir(layer, name) // a layer need not have every directory
		for _, entry := range entries {
			if !slices.ContainsFunc(all, func(e fs.DirEntry) bool { return e.Name() == entry.Name() }) {
				all = append(all, entry)
			}
		}
	}
	return all, nil
}

// Asset is an embedded file. Its name holds a digest of its content.
type Asset struct {
	name    string
	content []byte
}

// NewAsset fingerprints a file.
func NewAsset(name string, content []byte) Asset {
	extension := path.Ext(name)
	return Asset{strings.TrimSuffix(name, extension) + "-" + digest(string(content))[:10] + extension, content}
}

func (a Asset) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("ETag", `"`+a.name+`"`)
	http.ServeContent(w, r, a.name, time.Time{}, bytes.NewReader(a.content))
}

func (s *Site) serveAsset(w http.ResponseWriter, r *http.Request, name string) {
	for _, resources := range s.resources {
		for _, asset := range resources.assets {
			if asset.name == name {
				w.Header().Set("Cache-Control", "public, max-age=31536000, immutable")
				asset.ServeHTTP(w, r)
				return
			}
		}
	}
	http.NotFound(w, r)
}
