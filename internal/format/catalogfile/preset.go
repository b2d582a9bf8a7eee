package catalogfile

import (
	"embed"
	"io/fs"
	"path"
	"strings"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
)

//go:embed presets/*.yaml
var presets embed.FS

// Presets names the ready-made catalogs, in alphabetical order.
func Presets() []string {
	names, _ := fs.Glob(presets, "presets/*.yaml") // only a malformed pattern fails
	for i, file := range names {
		names[i] = strings.TrimSuffix(path.Base(file), ".yaml")
	}
	return names
}

// PresetFile returns a preset as written, with its comments.
func PresetFile(name string) ([]byte, error) {
	data, err := presets.ReadFile("presets/" + name + ".yaml")
	if err != nil {
		return nil, fault.New(fault.NotFound, "there is no preset %.70q; the presets are %s.%s",
			name, strings.Join(Presets(), ", "), catalog.Suggest(name, Presets()))
	}
	return data, nil
}

// Preset returns a preset's catalog, which the caller may edit.
func Preset(name string) (catalog.Document, error) {
	data, err := PresetFile(name)
	if err != nil {
		return catalog.Document{}, err
	}
	return Read(data)
}
