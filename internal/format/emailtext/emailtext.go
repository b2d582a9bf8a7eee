// Package emailtext words the email that stores get, as text and HTML, in English and Arabic. It does no I/O.
package emailtext

import (
	"cmp"
	"embed"
	"errors"
	"html/template"
	"strconv"
	"strings"
	"unicode"

	"github.com/tollgate-billing/tollgate/internal/format/locale"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/notify"
)

var (
	//go:embed messages letter.html
	files    embed.FS
	messages = locale.MustLoad(files)
	layout   = template.Must(template.ParseFS(files, "letter.html"))
)

const defaultColor = "#0f766e"

// Writer is a notify.Writer.
type Writer struct{}

// Covers reports whether events of a type can have an email.
func (Writer) Covers(t subscription.EventType) bool { return notices[t] != nil }

// Write words the email of an event that it covers.
func (Writer) Write(now notify.EmailContext) (_ notify.Email, due bool, err error) {
	s := situation{now, messages.For(now.Details.Language)}
	l, due := notices[now.Event.Type](s)
	if !due {
		return notify.Email{}, false, nil
	}
	email, err := s.render(l)
	return email, err == nil, err
}

// letter is what a notice has to say, as plain text.
type letter struct {
	Subject    string
	Paragraphs []string
	Rows       []row
	// Action is the label of the link.
	Action string
}

type row struct{ Label, Value string }

// add makes one more paragraph of the sentences.
func (l *letter) add(sentences ...string) {
	l.Paragraphs = append(l.Paragraphs, strings.Join(sentences, " "))
}

// sheet is a letter with all that surrounds it.
type sheet struct {
	letter
	L                             *locale.Localizer
	Brand, Logo, Color, Ink       string
	Greeting, Link, LinkNote, Why string
}

func (s situation) render(l letter) (notify.Email, error) {
	cat := s.State.Catalog()
	module, _ := cat.Module(s.Event.Module)
	product := cat.Brand.Name
	if product.IsZero() {
		product = module.Name
	}
	page := sheet{
		letter: l, L: s.Localizer, Brand: s.Name(product), Logo: cat.Brand.LogoURL, Color: cmp.Or(cat.Brand.Color, defaultColor),
		Greeting: s.T("greeting.unnamed"), Link: s.Link,
		LinkNote: s.T("footer.link", "Days", int(notify.LinkLifetime/period.Day)), Why: s.T("footer.why", "Brand", product),
	}
	page.Ink = inkOn(page.Color)
	if s.Details.Name != "" {
		page.Greeting = s.T("greeting.named", "Name", s.Details.Name)
	}
	var html strings.Builder
	err := layout.Execute(&html, page)
	return notify.Email{To: s.Details.Email, Subject: oneLine(l.Subject), Text: page.text(), HTML: html.String()}, errors.Join(err, s.Err())
}

func (p sheet) text() string {
	blocks := append([]string{p.Greeting}, p.Paragraphs...)
	var rows []string
	for _, r := range p.Rows {
		rows = append(rows, r.Label+": "+r.Value)
	}
	if len(rows) > 0 {
		blocks = append(blocks, strings.Join(rows, "\n"))
	}
	return strings.Join(append(blocks, p.Action+":\n"+p.Link, p.LinkNote+"\n"+p.Why), "\n\n") + "\n"
}

// oneLine makes text fit for a header. Many inboxes show the marks that isolate a name as boxes, so those go too.
func oneLine(text string) string {
	return strings.Join(strings.Fields(strings.Map(func(r rune) rune {
		switch {
		case unicode.IsControl(r):
			return ' '
		case '\u2066' <= r && r <= '\u2069':
			return -1
		}
		return r
	}, text)), " ")
}

// inkOn is black or white, whichever can be read on a color written as #rrggbb.
func inkOn(color string) string {
	rgb, _ := strconv.ParseUint(strings.TrimPrefix(color, "#"), 16, 32)
	if brightness := 299*(rgb>>16) + 587*(rgb>>8&0xff) + 114*(rgb&0xff); brightness > 150_000 {
		return "#000000"
	}
	return "#ffffff"
}
