// Package locale words and formats what stores read, in English and Arabic.
//
// A package embeds its own en.json and ar.json, in go-i18n's format, and loads them once:
//
//	//go:embed messages
//	var files embed.FS
//	var messages = locale.MustLoad(files)
//
// Each page or email then takes a Localizer, here as a template's field L:
//
//	<html lang="{{.L.Lang}}" dir="{{.L.Dir}}">
//	<p>{{.L.T "plan.renews" "Plan" .Plan.Name "Date" .PaidThrough "Amount" .Price}}</p>
package locale

import (
	"cmp"
	"embed"
	"fmt"
	"io/fs"
	"path"
	"reflect"
	"slices"
	"time"

	"github.com/nicksnyder/go-i18n/v2/i18n"
	"github.com/nicksnyder/go-i18n/v2/i18n/template"
	"golang.org/x/text/language"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

// Arabic is the language besides catalog.English that has messages.
const Arabic catalog.Language = "ar"

// count is the argument that chooses a plural form.
const count = "Count"

// shared is in every bundle; its ids begin with "locale.".
//
//go:embed messages
var shared embed.FS

var strictParser = &template.TextParser{Option: "missingkey=error"}

// Bundle is one package's messages. It is safe for concurrent use.
type Bundle struct {
	messages *i18n.Bundle
	// plural has the ids of the messages with plural forms.
	plural map[string]bool
}

// MustLoad reads every en.json and ar.json in files. They are embedded, so it panics on a bad one.
func MustLoad(files fs.FS) *Bundle {
	bundle := &Bundle{i18n.NewBundle(language.English), map[string]bool{}}
	for _, source := range []fs.FS{shared, files} {
		byLanguage, err := read(source)
		if err != nil {
			panic(err)
		}
		for lang, messages := range byLanguage {
			bundle.messages.MustAddMessages(language.Make(string(lang)), messages...)
			for _, m := range messages {
				bundle.plural[m.ID] = bundle.plural[m.ID] || hasPluralForms(m)
			}
		}
	}
	return bundle
}

func hasPluralForms(m *i18n.Message) bool { return m.Zero+m.One+m.Two+m.Few+m.Many != "" }

func read(files fs.FS) (map[catalog.Language][]*i18n.Message, error) {
	byLanguage := map[catalog.Language][]*i18n.Message{}
	err := fs.WalkDir(files, ".", func(name string, _ fs.DirEntry, err error) error {
		if base := path.Base(name); err != nil || base != "en.json" && base != "ar.json" {
			return err
		}
		data, err := fs.ReadFile(files, name)
		if err != nil {
			return err
		}
		file, err := i18n.ParseMessageFileBytes(data, name, nil)
		if err != nil {
			return fmt.Errorf("read messages in %s: %w", name, err)
		}
		lang := catalog.Language(file.Tag.String())
		byLanguage[lang] = append(byLanguage[lang], file.Messages...)
		return nil
	})
	return byLanguage, err
}

// Localizer words one page or email. It is cheap to make, and not for concurrent use.
// All that it returns is plain text, which html/template escapes.
type Localizer struct {
	messages *i18n.Localizer
	plural   map[string]bool
	asked    catalog.Language
	lang     catalog.Language
	err      error
}

// For returns a localizer in Arabic for any "ar" tag, and otherwise in English.
func (b *Bundle) For(asked catalog.Language) *Localizer {
	lang := catalog.English
	if asked.Base() == Arabic {
		lang = Arabic
	}
	return &Localizer{messages: i18n.NewLocalizer(b.messages, string(lang)), plural: b.plural, asked: asked, lang: lang}
}

// Lang is the language of the messages, for HTML's lang attribute.
func (l *Localizer) Lang() catalog.Language { return l.lang }

// Dir is "ltr" or "rtl", for HTML's dir attribute.
func (l *Localizer) Dir() string {
	if l.lang == Arabic {
		return "rtl"
	}
	return "ltr"
}

// T words a message. Its arguments are names and values in turn, and an integer named Count chooses
// the plural form, if it has several. Amounts, integers, times, periods and catalog texts are formatted as
// by the method for each; anything else is taken for a user's text and isolated, so keep URLs out of messages.
//
// If the message cannot be worded, T returns its English or else its id, and Err says why.
func (l *Localizer) T(id string, args ...any) string {
	values := make(map[string]string, len(args)/2)
	config := i18n.LocalizeConfig{MessageID: id, TemplateData: values, TemplateParser: strictParser}
	for pair := range slices.Chunk(args, 2) {
		name, named := pair[0].(string)
		if !named || len(pair) < 2 {
			l.fail(id, fmt.Errorf("%d arguments are not names and values in turn", len(args)))
			return id
		}
		values[name] = l.format(pair[1])
		if name == count && l.plural[id] {
			config.PluralCount = pair[1]
		}
	}
	text, err := l.messages.Localize(&config)
	if err != nil {
		l.fail(id, err)
	}
	return cmp.Or(text, id)
}

// Err is the first failure of T: a missing message or argument. Check it after rendering.
func (l *Localizer) Err() error { return l.err }

func (l *Localizer) fail(id string, err error) {
	if l.err == nil {
		l.err = fmt.Errorf("word message %q in %s: %w", id, l.lang, err)
	}
}

func (l *Localizer) format(value any) string {
	switch v := value.(type) {
	case money.Money:
		return l.Isolate(l.Money(v))
	case money.Percent:
		return l.Percent(v)
	case time.Time:
		return l.Date(v)
	case period.Span:
		return l.Span(v)
	case period.Every:
		return l.Every(v)
	case catalog.Text:
		return l.Name(v)
	}
	if v := reflect.ValueOf(value); v.CanInt() {
		return l.Number(v.Int())
	}
	return l.Isolate(fmt.Sprint(value))
}
