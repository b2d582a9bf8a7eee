package invoicedoc

import (
	"bytes"
	"fmt"
	"strings"
	"sync"
	"unicode"

	"codeberg.org/go-fonts/liberation/liberationsansbold"
	"codeberg.org/go-fonts/liberation/liberationsansregular"
	"codeberg.org/go-pdf/fpdf"
	"golang.org/x/image/font/sfnt"
	"golang.org/x/text/unicode/bidi"
	"golang.org/x/text/unicode/norm"
)

// family is Liberation Sans, whose licence (SIL OFL 1.1) allows embedding.
const family = "LiberationSans"

// fonts are keyed by fpdf's style.
var fonts = map[string][]byte{"": liberationsansregular.TTF, "B": liberationsansbold.TTF}

var parsedFonts = sync.OnceValue(func() (parsed []*sfnt.Font) {
	for _, ttf := range fonts {
		font, err := sfnt.Parse(ttf)
		if err != nil {
			panic(err) // it is compiled in
		}
		parsed = append(parsed, font)
	}
	return parsed
})

// undrawable reports whether a character lacks a glyph, or needs the reordering or the placing of
// marks that fpdf does not do.
func undrawable(r rune) bool {
	properties, _ := bidi.LookupRune(r)
	if class := properties.Class(); class == bidi.R || class == bidi.AL || unicode.IsMark(r) || r > 0xffff {
		return true
	}
	for _, font := range parsedFonts() {
		if glyph, err := font.GlyphIndex(nil, r); err != nil || glyph == 0 {
			return true
		}
	}
	return false
}

// normalize joins accents to their letters, drops invisible characters and evens out spaces.
func normalize(text string) string {
	return norm.NFC.String(strings.Map(func(r rune) rune {
		switch {
		case unicode.In(r, unicode.Cf, unicode.Variation_Selector):
			return -1
		case unicode.IsSpace(r):
			return ' '
		}
		return r
	}, text))
}

type rgb struct{ r, g, b int }

var (
	textColor = rgb{0x1a, 0x1f, 0x2b}
	muted     = rgb{0x5f, 0x68, 0x77}
	hairline  = rgb{0xe1, 0xe4, 0xea}
)

// textStyle is a way to set text. Its size, like every length here, is in points.
type textStyle struct {
	style string
	size  float64
	color rgb
}

// baseline is how far under the top of its line text stands, as a share of its size.
const baseline = 1.1

func (f textStyle) leading() float64 { return f.size * 1.5 }

// line is text that fits its column.
type line struct {
	textStyle
	text string
}

// cell is a column's share of a row. Its lines start at x, or end there if it is flush right.
type cell struct {
	x     float64
	right bool
	lines []line
}

func height(cells ...cell) (tallest float64) {
	for _, c := range cells {
		var h float64
		for _, l := range c.lines {
			h += l.leading()
		}
		tallest = max(tallest, h)
	}
	return tallest
}

// pdfWriter draws down A4 pages. Text that it cannot draw fails the whole file with ErrNeedsHTML.
type pdfWriter struct {
	*fpdf.Fpdf
	y float64
}

const (
	pageWidth, pageHeight = 595.28, 841.89
	margin                = 51
	left, right           = margin, pageWidth - margin
	top, bottom           = margin, pageHeight - margin - 24
)

func newPDFWriter() *pdfWriter {
	p := &pdfWriter{Fpdf: fpdf.New("P", "pt", "A4", "")}
	p.SetCatalogSort(true)
	for style, ttf := range fonts {
		// fpdf pads tables in place while it subsets a font, so each file needs its own copy.
		p.AddUTF8FontFromBytes(family, style, bytes.Clone(ttf))
	}
	p.newPage()
	return p
}

func (p *pdfWriter) newPage() {
	p.AddPage()
	p.y = top
}

// reserve starts a new page, and says so, if what comes next would only fit there.
func (p *pdfWriter) reserve(height float64) bool {
	if p.y+height <= bottom || height > bottom-top {
		return false
	}
	p.newPage()
	return true
}

func (p *pdfWriter) width(f textStyle, text string) float64 {
	text = normalize(text)
	for _, r := range text {
		if undrawable(r) {
			p.SetError(fmt.Errorf("%w: it has the character %U", ErrNeedsHTML, r))
			return 0
		}
	}
	p.SetFont(family, f.style, f.size)
	return p.GetStringWidth(text)
}

// wrap breaks text at spaces, and inside a word that is wider than the column.
func (p *pdfWriter) wrap(f textStyle, text string, width float64) []line {
	var (
		lines []line
		open  string
		used  float64
	)
	add := func(gap, piece string) {
		if open == "" {
			gap = ""
		}
		w := p.width(f, gap+piece)
		if open != "" && used+w > width {
			lines = append(lines, line{f, open})
			open, used, gap, w = "", 0, "", p.width(f, piece)
		}
		open, used = open+gap+piece, used+w
	}
	for word := range strings.FieldsSeq(normalize(text)) {
		if p.width(f, word) <= width {
			add(" ", word)
			continue
		}
		gap := " "
		for _, r := range word {
			add(gap, string(r))
			gap = ""
		}
	}
	if open != "" {
		lines = append(lines, line{f, open})
	}
	return lines
}

// row draws cells side by side and moves under the tallest. One too tall for the page runs on.
func (p *pdfWriter) row(cells ...cell) {
	startPage, endPage, end := p.PageNo(), p.PageNo(), p.y
	for _, c := range cells {
		p.SetPage(startPage)
		y := p.y
		for _, l := range c.lines {
			if y+l.leading() > bottom {
				p.nextPage()
				y = top
			}
			p.drawText(l, c.x, y, c.right)
			y += l.leading()
		}
		if p.PageNo() > endPage || p.PageNo() == endPage && y > end {
			endPage, end = p.PageNo(), y
		}
	}
	p.SetPage(endPage)
	p.y = end
}

// nextPage goes to the next page, which an earlier cell of the row may have added.
func (p *pdfWriter) nextPage() {
	if p.PageNo() == p.PageCount() {
		p.AddPage()
		return
	}
	p.SetPage(p.PageNo() + 1)
}

func (p *pdfWriter) drawText(l line, x, y float64, flushRight bool) {
	width := p.width(l.textStyle, l.text)
	if p.Err() {
		return
	}
	if flushRight {
		x -= width
	}
	p.SetTextColor(l.color.r, l.color.g, l.color.b)
	p.Text(x, y+l.size*baseline, normalize(l.text))
}

// drawRule draws a line from x to the right margin.
func (p *pdfWriter) drawRule(x, weight float64, c rgb) {
	p.SetDrawColor(c.r, c.g, c.b)
	p.SetLineWidth(weight)
	p.Line(x, p.y, right, p.y)
}
