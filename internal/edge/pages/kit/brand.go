package kit

import (
	"cmp"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"html/template"
	"math"
	"strings"
	"unicode"

	"github.com/tollgate-billing/tollgate/internal/format/locale"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
)

// Brand is the host as a page shows it.
type Brand struct {
	Name, Initial, LogoURL string

	color rgb
}

func brandOf(cat *catalog.Catalog, l *locale.Localizer) Brand {
	b := Brand{color: rgb{0x43, 0x4c, 0xd8}}
	if cat != nil {
		b.Name, b.LogoURL = cmp.Or(l.Name(cat.Brand.Name), l.Isolate(cat.Seller.Name)), cat.Brand.LogoURL
		if b.Name == "" && len(cat.Modules) == 1 {
			b.Name = l.Name(cat.Modules[0].Name)
		}
		var c rgb
		if _, err := fmt.Sscanf(cat.Brand.Color, "#%02x%02x%02x", &c[0], &c[1], &c[2]); err == nil {
			b.color = c
		}
	}
	b.Name = cmp.Or(b.Name, l.T("web.unnamed"))
	for _, r := range b.Name {
		if b.Initial == "" && unicode.In(r, unicode.Letter, unicode.Digit) {
			b.Initial = strings.ToUpper(string(r))
		}
	}
	return b
}

// The surfaces of web.css on which the brand's colour is hardest to read.
var (
	lightSurface = rgb{0xe4, 0xe5, 0xe9}
	darkSurface  = rgb{0x30, 0x34, 0x3d}
	black, white = rgb{}, rgb{0xff, 0xff, 0xff}
)

// palette is the brand's colour as a fill, the text on that fill, and as text on the page.
type palette struct{ fill, onFill, text rgb }

// paletteOn moves a colour away from a surface until it can be seen as a fill, and read as text.
func paletteOn(surface, color rgb) palette {
	const visible, readable = 1.4, 4.5 // the second is level AA of WCAG
	fill := color.against(surface, visible)
	return palette{fill, fill.opposite(), color.against(surface, readable)}
}

func (p palette) String() string {
	return fmt.Sprintf(":root{--brand:%s;--on-brand:%s;--link:%s}", p.fill, p.onFill, p.text)
}

// Style is the one inline style, which the policy allows by its hash.
func (b Brand) Style() template.CSS {
	//nolint:gosec // it holds only numbers of our own
	return template.CSS(fmt.Sprintf("%s@media (prefers-color-scheme:dark){%s}", paletteOn(lightSurface, b.color), paletteOn(darkSurface, b.color)))
}

// Favicon is a square of the brand's colour.
func (b Brand) Favicon() template.URL {
	image := fmt.Sprintf(`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16"><rect width="16" height="16" rx="4" fill="%s"/></svg>`, b.color)
	return template.URL("data:image/svg+xml;base64," + base64.StdEncoding.EncodeToString([]byte(image))) //nolint:gosec // as for Style
}

func (b Brand) policy() string {
	sum, images := sha256.Sum256([]byte(b.Style())), "'self' data:"
	if b.LogoURL != "" {
		images += " https:" // a logo's address often redirects to another host
	}
	return "default-src 'none'; script-src 'self'; connect-src 'self'; style-src 'self' 'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) +
		"'; img-src " + images + "; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
}

type rgb [3]uint8

func (c rgb) String() string { return fmt.Sprintf("#%02x%02x%02x", c[0], c[1], c[2]) }

// luminance and contrast are as WCAG 2 defines them.
func (c rgb) luminance() (sum float64) {
	for i, weight := range [...]float64{0.2126, 0.7152, 0.0722} {
		if v := float64(c[i]) / 255; v <= 0.04045 {
			sum += weight * v / 12.92
		} else {
			sum += weight * math.Pow((v+0.055)/1.055, 2.4)
		}
	}
	return sum
}

func (c rgb) contrast(o rgb) float64 {
	a, b := c.luminance()+0.05, o.luminance()+0.05
	return max(a, b) / min(a, b)
}

func (c rgb) opposite() rgb {
	if c.contrast(white) >= 4.5 {
		return white
	}
	return black
}

// against mixes in as little black or white as gives the contrast.
func (c rgb) against(surface rgb, contrast float64) rgb {
	const steps = 50
	mixed, towards := c, surface.opposite()
	for step := 1; step <= steps && mixed.contrast(surface) < contrast; step++ {
		for i := range mixed {
			mixed[i] = uint8((int(c[i])*(steps-step) + int(towards[i])*step) / steps) //nolint:gosec // a mean of two bytes
		}
	}
	return mixed
}
