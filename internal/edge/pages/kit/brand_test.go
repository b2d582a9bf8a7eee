package kit

import (
	"testing"

	"github.com/tollgate-billing/tollgate/internal/format/locale"
)

func TestAnyBrandColorCanBeRead(t *testing.T) {
	if got := (rgb{0x76, 0x76, 0x76}).contrast(white); got < 4.54 || got > 4.55 {
		t.Fatalf("#767676 on white has a contrast of %.3f, and WCAG's formula gives 4.54", got)
	}
	for n := range 16 * 16 * 16 {
		color := rgb{uint8(n >> 8 * 17), uint8(n >> 4 & 15 * 17), uint8(n & 15 * 17)}
		for _, surface := range []rgb{lightSurface, darkSurface} {
			if p := paletteOn(surface, color); p.text.contrast(surface) < 4.5 || p.onFill.contrast(p.fill) < 4.5 {
				t.Fatalf("%s on %s gives %s", color, surface, p)
			}
		}
	}
}

func TestReadableBrandColorIsKept(t *testing.T) {
	teal := rgb{0x0b, 0x5f, 0x58}
	if got, want := paletteOn(lightSurface, teal), (palette{teal, white, teal}); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestMessages(t *testing.T) {
	if err := locale.Check(shared); err != nil {
		t.Error(err)
	}
}
